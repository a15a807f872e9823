file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
set(public_libraries gnuradio::gnuradio-runtime gnuradio::gnuradio-digital gnuradio::gnuradio-fft)
set(private_libraries gnuradio::gnuradio-fec PkgConfig::hwy Eigen3::Eigen)

# Most of a file's time would go on Eigen and on GNU Radio's logger. So the files that need the same
# flags are compiled as one part, and their private names must differ. A part takes those that are
# left whose paths match `pattern`.
macro(add_part name pattern)
    set(own ${sources})
    list(FILTER own INCLUDE REGEX "^(${pattern})")
    list(FILTER sources EXCLUDE REGEX "^(${pattern})")
    add_library(${name} OBJECT ${own})
    set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON
        UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include .)
    target_compile_definitions(${name} PRIVATE gnuradio_pace_EXPORTS)
    target_compile_options(${name} PRIVATE ${ARGN})
    target_link_libraries(${name} PRIVATE ${public_libraries} ${private_libraries})
    list(APPEND objects $<TARGET_OBJECTS:${name}>)
endmacro()

# Lets the compiler vectorise selects and sums.
set(plain_loops -fno-math-errno -fno-trapping-math -fno-signed-zeros -fassociative-math)
# Of -O3, which is slow to compile, most code gains only from the vectoriser.
set(vectorised $<$<CONFIG:Release>:-O2> -ftree-vectorize
    $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
set(adaptive estimation/adaptive)

# A symbol must round the same way in a batch of any size, so only explicit FMAs may fuse.
# GCC would also turn short runs of stores back into calls to memset.
add_part(kernel kernel/kernel_simd -ffp-contract=off
    $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
set_target_properties(kernel PROPERTIES UNITY_BUILD OFF)
if(hwy_VERSION VERSION_LESS 1.0)
    target_compile_definitions(kernel PRIVATE PACE_HIGHWAY_BEFORE_1_0)
endif()

string(JOIN | loops estimation/packet/ estimation/data_aided/
    "detection/(combiner|demapper|one_tap|viterbi)"
    "${adaptive}/(estimate_writer|screen/alignment|check/data_monitor)")
add_part(estimation_loops ${loops} ${plain_loops})
string(JOIN | loops sync/waveform/ "standards/dvbt/(inner_decoder|modulation)"
    "sync/(impulse_blanker|lagged_sums|path_timing|preamble_matcher|rate_converter|repeat_detector)"
    "sync/(shift_search|symbol_reader|tone_search|vector_math|word_screen)")
add_part(sync_loops ${loops} ${plain_loops})
add_part(learning ${adaptive}/learn/ $<$<CONFIG:Release>:-O2>)
add_part(tracking "${adaptive}/|detection/(interference|mimo_detector)" ${vectorised})
add_part(cellular "standards/(lte|nr)/" ${vectorised})
add_part(setup "layouts/|setup/|kernel/weights_file" $<$<CONFIG:Release>:-O1>)
add_part(streams . ${vectorised})

add_library(gnuradio-pace SHARED ${objects})
target_include_directories(gnuradio-pace
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-pace PUBLIC cxx_std_17)
target_link_libraries(gnuradio-pace PUBLIC ${public_libraries} PRIVATE ${private_libraries})
set(PACE_OBJECTS ${objects} PARENT_SCOPE)

if(SKBUILD)
    install(TARGETS gnuradio-pace DESTINATION gnuradio/pace)
else()
    set_target_properties(gnuradio-pace PROPERTIES
        VERSION ${PROJECT_VERSION}
        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    install(TARGETS gnuradio-pace EXPORT gnuradio-paceTargets)
endif()
