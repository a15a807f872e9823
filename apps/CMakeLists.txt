# The command finds the package relative to itself, so it works under any prefix.
set(site_from_command ../site)
configure_file(gr-pace.in ${PROJECT_BINARY_DIR}/bin/gr-pace @ONLY)

file(RELATIVE_PATH site_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${PACE_SITE_DIR})
configure_file(gr-pace.in gr-pace @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-pace TYPE BIN)

install(DIRECTORY ./ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/pace
    FILES_MATCHING PATTERN *.grc PATTERN __pycache__ EXCLUDE)
