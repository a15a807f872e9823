# Finds a pybind11 that shares its types with GNU Radio's bindings. With any other, the module
# would build and then fail to import with "unknown base type".
string(REGEX REPLACE "/lib[^/]*/([^/]+/)?cmake/gnuradio/?$" "" gnuradio_prefix ${Gnuradio_DIR})
find_package(pybind11 CONFIG QUIET PATHS ${gnuradio_prefix} NO_DEFAULT_PATH)
find_package(pybind11 CONFIG REQUIRED)

set(probe ${PROJECT_BINARY_DIR}/pybind11_probe)
file(WRITE ${probe}.cc "#include <pybind11/pybind11.h>\nconst char* id = PYBIND11_INTERNALS_ID;\n")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
try_compile(compiles ${probe}.dir ${probe}.cc
    CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIR};${Python_INCLUDE_DIRS}"
    COPY_FILE ${probe}.a OUTPUT_VARIABLE log)
unset(CMAKE_TRY_COMPILE_TARGET_TYPE)
if(NOT compiles)
    message(FATAL_ERROR "pybind11 in ${pybind11_DIR} does not compile:\n${log}")
endif()

file(STRINGS ${probe}.a ours REGEX "^__pybind11_internals_v" LIMIT_COUNT 1)
file(STRINGS ${gnuradio_bindings} theirs REGEX "^__pybind11_internals_v" LIMIT_COUNT 1)
if(ours AND theirs AND NOT ours STREQUAL theirs)
    message(FATAL_ERROR
        "pybind11 ${pybind11_VERSION} in ${pybind11_DIR} gives ${ours}, but GNU Radio has ${theirs}. "
        "Use the pybind11 and compiler that built GNU Radio (on Debian, pybind11-dev and g++), "
        "naming them with -Dpybind11_DIR=FOLDER and -DCMAKE_CXX_COMPILER=FILE in a new build folder.")
endif()
