foreach(program kernel_test block_test headers_test layout_fuzz loader_fuzz viterbi_test)
    add_executable(${program} ${program}.cc)
    target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_compile_options(${program} PRIVATE -O1)
    target_link_libraries(${program} gnuradio-pace gnuradio::gnuradio-blocks)
endforeach()

# The stages are not exported, so their tests take the library's objects.
foreach(program adaptive_test waveform_test)
    add_executable(${program} ${program}.cc ${PACE_OBJECTS})
    target_include_directories(${program} PRIVATE ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/include)
    target_compile_options(${program} PRIVATE -O1)
    target_link_libraries(${program} $<TARGET_PROPERTY:gnuradio-pace,LINK_LIBRARIES>)
endforeach()

# Programs written against earlier releases. They cannot know of fields that came later.
file(GLOB sources CONFIGURE_DEPENDS ../release/*/programs/*.cc)
foreach(source IN LISTS sources)
    string(REGEX REPLACE ".*/(.*)/programs/(.*)\\.cc" "release-\\1-\\2" program ${source})
    add_executable(${program} ${source})
    target_compile_options(${program} PRIVATE -O0 -Wno-missing-field-initializers)
    target_link_libraries(${program} gnuradio-pace gnuradio::gnuradio-blocks)
endforeach()
