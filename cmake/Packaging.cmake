# What an install has beyond the module itself: the C++ package, uninstall, and the .deb.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-pace)
write_basic_package_version_file(gnuradio-paceConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(DIRECTORY include/gnuradio TYPE INCLUDE)
install(EXPORT gnuradio-paceTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES cmake/gnuradio-paceConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-paceConfigVersion.cmake
    DESTINATION ${package_dir})

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-pace authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3-scipy, python3-threadpoolctl, python3-matplotlib, python3-tqdm, python3-soundfile")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-pthread, python3-h5py")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(WRITE ${PROJECT_BINARY_DIR}/prerm
    "#!/bin/sh\nfind '${PACE_SITE_DIR}/gnuradio/pace' -name __pycache__ -prune -exec rm -r {} + || true\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/prerm)
include(CPack)
