# The command finds the package relative to itself, so it works under any prefix.
set(interpreter ${Python_EXECUTABLE})
set(site_from_command ../site)
configure_file(gr-pace.in ${PROJECT_BINARY_DIR}/bin/gr-pace @ONLY)

set(destination ${CMAKE_INSTALL_BINDIR})
file(RELATIVE_PATH site_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${PACE_SITE_DIR})
if(SKBUILD)
    # pip names the interpreter, which knows where the package is.
    set(interpreter python)
    set(site_from_command .)
    set(destination ${SKBUILD_SCRIPTS_DIR})
endif()
configure_file(gr-pace.in gr-pace @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-pace DESTINATION ${destination})

install(DIRECTORY ./ DESTINATION ${PACE_EXAMPLES_DIR}
    FILES_MATCHING PATTERN *.grc PATTERN __pycache__ EXCLUDE)
