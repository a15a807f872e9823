foreach(program kernel_test block_test loader_fuzz viterbi_test)
    add_executable(${program} ${program}.cc)
    target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_compile_options(${program} PRIVATE -O1)
    target_link_libraries(${program} gnuradio-pace gnuradio::gnuradio-blocks)
endforeach()

# The adaptive estimator's stages are not exported, so their test takes the library's objects.
add_executable(adaptive_test adaptive_test.cc $<TARGET_OBJECTS:gnuradio-pace>)
target_include_directories(adaptive_test PRIVATE ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/include)
target_compile_options(adaptive_test PRIVATE -O1)
target_link_libraries(adaptive_test $<TARGET_PROPERTY:gnuradio-pace,LINK_LIBRARIES>)

# Programs written against earlier releases. They cannot know of fields that came later.
file(GLOB sources CONFIGURE_DEPENDS ../release/*/programs/*.cc)
foreach(source IN LISTS sources)
    string(REGEX REPLACE ".*/(.*)/programs/(.*)\\.cc" "release-\\1-\\2" program ${source})
    add_executable(${program} ${source})
    target_compile_options(${program} PRIVATE -O0 -Wno-missing-field-initializers)
    target_link_libraries(${program} gnuradio-pace gnuradio::gnuradio-blocks)
endforeach()
