cmake_minimum_required(VERSION 3.18)
include(cmake/Conda.cmake)
project(gr-pace VERSION 0.1.0 LANGUAGES CXX C
    DESCRIPTION "Pilot-aided OFDM channel estimation for GNU Radio")

option(PACE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Only inlined functions pass wide vectors, so the warning of their calling convention is idle.
add_compile_options(-Wall -Wextra -Wno-psabi $<$<BOOL:${PACE_WERROR}>:-Werror>)

# GCC spends a tenth of its time on collecting garbage, which can wait if there is room.
cmake_host_system_information(RESULT host QUERY TOTAL_PHYSICAL_MEMORY NUMBER_OF_LOGICAL_CORES)
list(POP_FRONT host megabytes cores)
math(EXPR ample_megabytes "3000 * ${cores}")
if(megabytes GREATER ample_megabytes)
    add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)
endif()

# Some conda compilers ask for the environment's libraries first. Ours must come before them, or
# a program in the build folder would load an installed gr-pace.
if(uses_conda)
    set(conda_rpath -Wl,-rpath,${PACE_CONDA_PREFIX}/lib)
    foreach(flags CMAKE_EXE_LINKER_FLAGS CMAKE_MODULE_LINKER_FLAGS)
        string(REPLACE ${conda_rpath} "" ${flags} "${${flags}}")
    endforeach()
    string(APPEND CMAKE_CXX_STANDARD_LIBRARIES " ${conda_rpath}")
endif()

include(GNUInstallDirs)
include(cmake/FindGnuradioPython.cmake)

# GNU Radio's package would otherwise want Boost.Test and choose its own interpreter.
set(ENABLE_TESTING OFF CACHE INTERNAL "")
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
if(POLICY CMP0167)
    # Boost's own package, as CMake has dropped its search for Boost.
    cmake_policy(SET CMP0167 NEW)
endif()
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft filter analog digital)
# Ubuntu 22.04's Highway has no CMake package.
find_package(PkgConfig REQUIRED)
pkg_check_modules(hwy REQUIRED IMPORTED_TARGET libhwy>=0.16)
# Eigen 5 refuses a request for 3.4, and a range of versions needs CMake 3.19.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "Eigen ${Eigen3_VERSION} in ${Eigen3_DIR} is too old. Install 3.4 or later, "
                        "and name it with -DEigen3_DIR=FOLDER.")
endif()
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
include(cmake/FindGnuradioPybind11.cmake)

# A wheel's prefix is site-packages, and everything goes into the package.
set(shared_data ${CMAKE_INSTALL_DATADIR}/gnuradio)
if(SKBUILD)
    set(shared_data gnuradio/pace/share)
    set(GR_PYTHON_DIR . CACHE STRING "")
endif()
set(PACE_BLOCKS_DIR ${shared_data}/grc/blocks)
set(PACE_EXAMPLES_DIR ${shared_data}/examples/pace)
set(blocks_destination ${PACE_BLOCKS_DIR})
# A conda environment is GNU Radio's prefix too, so there a wheel can reach Companion's own folder.
if(SKBUILD AND uses_conda)
    set(PACE_BLOCKS_DIR ../../../share/gnuradio/grc/blocks)
    set(blocks_destination ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks)
endif()

add_subdirectory(lib)
add_subdirectory(python/pace)
add_subdirectory(apps)
install(DIRECTORY grc/ DESTINATION ${blocks_destination})
if(SKBUILD)
    return()
endif()

include(cmake/Packaging.cmake)
add_subdirectory(tests/native EXCLUDE_FROM_ALL)
enable_testing()
add_test(NAME pytest COMMAND ${Python_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
# Ubuntu 22.04's pytest does not read `pythonpath` in pyproject.toml.
set_tests_properties(pytest PROPERTIES
    ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/site:${PROJECT_SOURCE_DIR}/tests)
