# find_package(gnuradio-pace) gives the target gnuradio::gnuradio-pace.
include(CMakeFindDependencyMacro)
enable_language(C)
# GNU Radio's package would otherwise want Boost.Test and Python's headers.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's testing support")
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's Python support")
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-paceTargets.cmake)
