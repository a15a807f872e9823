file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
# Lets the compiler vectorise selects and sums.
set(plain_loops -fno-math-errno -fno-trapping-math -fno-signed-zeros -fassociative-math)
# A whole folder that needs them is a library of its own, so that it can be compiled as one.
foreach(folder sync/waveform estimation/data_aided)
    string(MAKE_C_IDENTIFIER ${folder} name)
    file(GLOB own CONFIGURE_DEPENDS ${folder}/*.cc)
    list(REMOVE_ITEM sources ${own})
    add_library(${name} OBJECT ${own})
    set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON
        UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
    target_compile_features(${name} PRIVATE cxx_std_17)
    target_compile_options(${name} PRIVATE ${plain_loops})
    target_link_libraries(${name} PRIVATE gnuradio::gnuradio-fft Eigen3::Eigen)
    list(APPEND objects $<TARGET_OBJECTS:${name}>)
endforeach()

add_library(gnuradio-pace SHARED ${sources} ${objects})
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
set(with_plain_loops
    detection/combiner.cc detection/demapper.cc detection/one_tap.cc detection/viterbi.cc
    estimation/packet/frame_average.cc estimation/packet/frame_tracker.cc estimation/packet/slicer.cc estimation/packet/tap_smoother.cc
    standards/dvbt/inner_decoder.cc standards/dvbt/modulation.cc sync/impulse_blanker.cc
    sync/lagged_sums.cc sync/path_timing.cc sync/preamble_matcher.cc sync/rate_converter.cc sync/repeat_detector.cc sync/shift_search.cc
    sync/symbol_reader.cc sync/tone_search.cc sync/vector_math.cc sync/word_screen.cc
    estimation/adaptive/estimate_writer.cc estimation/adaptive/screen/alignment.cc estimation/adaptive/check/data_monitor.cc)
set_source_files_properties(${with_plain_loops} PROPERTIES COMPILE_OPTIONS "${plain_loops}")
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
