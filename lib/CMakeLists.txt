file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-pace SHARED ${sources})
target_include_directories(gnuradio-pace
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(gnuradio-pace PUBLIC cxx_std_17)
target_link_libraries(gnuradio-pace
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital gnuradio::gnuradio-fft
    PRIVATE gnuradio::gnuradio-fec PkgConfig::hwy Eigen3::Eigen)
if(hwy_VERSION VERSION_LESS 1.0)
    target_compile_definitions(gnuradio-pace PRIVATE PACE_HIGHWAY_BEFORE_1_0)
endif()

# A symbol must round the same way in a batch of any size, so only explicit FMAs may fuse.
# GCC would also turn short runs of stores back into calls to memset.
set_source_files_properties(kernel/kernel_simd.cc PROPERTIES COMPILE_OPTIONS
    "-ffp-contract=off;$<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>")
# Lets the compiler vectorise selects and sums.
set(with_plain_loops
    detection/combiner.cc detection/demapper.cc detection/one_tap.cc detection/viterbi.cc
    estimation/packet/frame_average.cc estimation/packet/frame_tracker.cc estimation/packet/slicer.cc estimation/packet/tap_smoother.cc
    standards/dvbt/inner_decoder.cc standards/dvbt/modulation.cc sync/impulse_blanker.cc
    sync/path_timing.cc sync/preamble_matcher.cc sync/repeat_detector.cc sync/shift_search.cc
    sync/symbol_reader.cc sync/tone_search.cc sync/vector_math.cc
    estimation/adaptive/estimate_writer.cc estimation/adaptive/screen/alignment.cc estimation/adaptive/check/data_monitor.cc)
set_source_files_properties(${with_plain_loops} PROPERTIES COMPILE_OPTIONS
    "-fno-math-errno;-fno-trapping-math;-fno-signed-zeros;-fassociative-math")
# Eigen vectorises by itself, and -O3 would only make it slower to build.
file(GLOB with_eigen RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} estimation/adaptive/*/*.cc detection/interference.cc)
list(REMOVE_ITEM with_eigen ${with_plain_loops}
    estimation/adaptive/model/algebra.cc estimation/adaptive/model/fading_filter.cc
    estimation/adaptive/model/fading_smoother.cc)
set_source_files_properties(${with_eigen} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)

# Most of a small file's time goes on these. Other arithmetic flags cannot share them.
target_precompile_headers(gnuradio-pace PRIVATE
    <Eigen/Core> <complex> <deque> <functional> <map> <memory> <mutex> <optional> <string> <vector>)
set_source_files_properties(kernel/kernel_simd.cc ${with_plain_loops} PROPERTIES
    SKIP_PRECOMPILE_HEADERS ON)

# GNU Radio's logger takes seconds to compile, so a folder's files are compiled as one, and their
# private names must differ. CMake leaves out those that have flags of their own.
set_target_properties(gnuradio-pace PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
    string(REGEX REPLACE ".*/([^/]*)/[^/]*" "\\1" folder ${source})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

if(SKBUILD)
    install(TARGETS gnuradio-pace DESTINATION gnuradio/pace)
else()
    set_target_properties(gnuradio-pace PROPERTIES
        VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    install(TARGETS gnuradio-pace EXPORT gnuradio-paceTargets)
endif()
