# As one file, or each would compile pybind11 afresh. It need not wait for the library.
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
add_library(bindings OBJECT ${sources})
set_target_properties(bindings PROPERTIES POSITION_INDEPENDENT_CODE ON
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(bindings PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(bindings PRIVATE ${pybind11_definitions})
target_compile_options(bindings PRIVATE $<$<CONFIG:Release>:-Og>)
target_link_libraries(bindings PRIVATE pybind11::module gnuradio::gnuradio-digital Eigen3::Eigen)
pybind11_add_module(_native NO_EXTRAS $<TARGET_OBJECTS:bindings>)
target_link_libraries(_native PRIVATE gnuradio-pace)

# With build/site on PYTHONPATH the module runs from the checkout, and edits need no rebuild.
set(staged ${PROJECT_BINARY_DIR}/site/gnuradio/pace)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged})
file(MAKE_DIRECTORY ${staged})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py */__init__.py)
foreach(entry IN LISTS entries)
    string(REGEX REPLACE "/.*" "" entry ${entry})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
configure_file(${PROJECT_SOURCE_DIR}/cmake/staged_gnuradio/__init__.py ${staged}/.. COPYONLY)

set(package_manager apt)
if(IS_DIRECTORY ${gnuradio_prefix}/conda-meta)
    set(package_manager conda)
endif()
set(blocks_from_package ${PROJECT_SOURCE_DIR}/grc)
set(examples_from_package ${PROJECT_SOURCE_DIR}/apps)
configure_file(_build.json.in ${staged}/_build.json)

# Prefer a folder under the prefix that the interpreter already searches.
execute_process(
    COMMAND ${Python_EXECUTABLE} -c "
import os, site, sys
prefix = sys.argv[1]
known = [os.path.relpath(path, prefix) for path in site.getsitepackages()]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(next((path for path in known if path.startswith('lib')), usual), end='')"
        ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE site_packages)
set(GR_PYTHON_DIR "" CACHE STRING "Where to install the Python package; empty to work it out")
if(GR_PYTHON_DIR)
    set(site_packages ${GR_PYTHON_DIR})
endif()
get_filename_component(PACE_SITE_DIR ${site_packages} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
set(PACE_SITE_DIR ${PACE_SITE_DIR} PARENT_SCOPE)

# Relative paths make it work under any prefix, with no ldconfig.
function(from_package result folder)
    get_filename_component(folder ${folder} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH relative ${PACE_SITE_DIR}/gnuradio/pace ${folder})
    set(${result} ${relative} PARENT_SCOPE)
endfunction()
from_package(blocks_from_package ${PACE_BLOCKS_DIR})
from_package(examples_from_package ${PACE_EXAMPLES_DIR})
configure_file(_build.json.in _build.json)
if(NOT SKBUILD)
    from_package(to_library ${CMAKE_INSTALL_LIBDIR})
endif()
set(own_folder $ORIGIN)
if(APPLE)
    set(own_folder @loader_path)
endif()
set_target_properties(_native PROPERTIES INSTALL_RPATH "${own_folder}/${to_library}")

install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_build.json DESTINATION ${site_packages}/gnuradio/pace)
install(TARGETS _native DESTINATION ${site_packages}/gnuradio/pace)
install(DIRECTORY ./ DESTINATION ${site_packages}/gnuradio/pace
    FILES_MATCHING PATTERN *.py PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
