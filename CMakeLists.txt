cmake_minimum_required(VERSION 3.18)
project(gr-pace VERSION 0.1.0 LANGUAGES CXX C
    DESCRIPTION "Pilot-aided OFDM channel estimation for GNU Radio")

option(PACE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_compile_options(-Wall -Wextra $<$<BOOL:${PACE_WERROR}>:-Werror>)

include(GNUInstallDirs)
include(cmake/FindGnuradioPython.cmake)

# GNU Radio's package would otherwise want Boost.Test and choose its own interpreter.
set(ENABLE_TESTING OFF CACHE INTERNAL "")
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
find_package(hwy 1.0 REQUIRED)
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

add_subdirectory(lib)
add_subdirectory(python/pace)
add_subdirectory(apps)
install(DIRECTORY grc/ DESTINATION ${PACE_BLOCKS_DIR})
if(SKBUILD)
    return()
endif()

include(cmake/Packaging.cmake)
add_subdirectory(tests/native EXCLUDE_FROM_ALL)
enable_testing()
add_test(NAME pytest COMMAND ${Python_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(pytest PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/site)
