# Building in a conda environment.

# Sets active_conda to the environment that the user has chosen, or to nothing. Conda activates
# `base` in every shell, so that one counts only if it has GNU Radio.
set(active_conda "$ENV{CONDA_PREFIX}")
file(GLOB conda_gnuradio "${active_conda}/conda-meta/gnuradio-core-*.json")
if(NOT IS_DIRECTORY "${active_conda}/conda-meta"
   OR ("$ENV{CONDA_DEFAULT_ENV}" STREQUAL "base" AND NOT conda_gnuradio))
    set(active_conda "")
endif()

# A build folder keeps its compiler and libraries, so it cannot change sides.
if(NOT DEFINED PACE_CONDA_PREFIX AND NOT DEFINED CMAKE_PROJECT_NAME)
    set(PACE_CONDA_PREFIX "${active_conda}" CACHE INTERNAL "The environment of this build folder")
elseif(active_conda AND NOT active_conda STREQUAL "${PACE_CONDA_PREFIX}")
    message(FATAL_ERROR "${CMAKE_BINARY_DIR} was not made for the conda environment "
                        "${active_conda}. Name another build folder with -B, or remove this one.")
endif()

# A recipe, or whoever names an interpreter outside the environment, sees to the rest too.
set(uses_conda "${PACE_CONDA_PREFIX}")
if(uses_conda AND Python_EXECUTABLE)
    execute_process(
        COMMAND ${Python_EXECUTABLE} -c
            "import os, sys; print(os.path.samefile(sys.base_prefix, sys.argv[1]), end='')"
            ${PACE_CONDA_PREFIX}
        OUTPUT_VARIABLE uses_conda)
endif()
if(NOT uses_conda OR DEFINED ENV{CONDA_BUILD})
    set(uses_conda OFF)
    return()
endif()

set(needed eigen gnuradio-core libboost-devel libhwy pkg-config pybind11)
# The system's compiler may be too old for the environment's libraries.
if(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
    list(APPEND needed cxx-compiler)
endif()
if(CMAKE_GENERATOR STREQUAL "Unix Makefiles")
    list(APPEND needed make)
endif()
set(missing "")
foreach(package IN LISTS needed)
    file(GLOB record "${PACE_CONDA_PREFIX}/conda-meta/${package}-[0-9]*.json")
    if(NOT record)
        string(APPEND missing " ${package}")
    endif()
endforeach()
if(missing)
    message(FATAL_ERROR "The conda environment ${PACE_CONDA_PREFIX} lacks packages. Leave it to "
                        "use the system's GNU Radio, or run:\n conda install -c conda-forge${missing}")
endif()

set(Python_EXECUTABLE ${PACE_CONDA_PREFIX}/bin/python CACHE FILEPATH "GNU Radio's interpreter")
set(CMAKE_INSTALL_PREFIX ${PACE_CONDA_PREFIX} CACHE PATH "Where to install")
set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "Where to install libraries, below the prefix")
list(APPEND CMAKE_PREFIX_PATH ${PACE_CONDA_PREFIX})
