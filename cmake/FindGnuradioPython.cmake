# Sets Python_EXECUTABLE to an interpreter that can import GNU Radio, and gnuradio_bindings to the
# file of GNU Radio's own bindings. The first python3 on the PATH (pyenv, conda, a venv) often cannot.
set(candidates ${Python_EXECUTABLE})
if(NOT candidates)
    string(REPLACE ":" "/python3;" candidates "$ENV{PATH}:/usr/bin/python3")
endif()
foreach(candidate IN LISTS candidates)
    # -I sees through pip's build isolation.
    foreach(flag -B -I)
        if(NOT gnuradio_bindings)
            execute_process(
                COMMAND ${candidate} ${flag} -c "from gnuradio.gr import gr_python as m; print(m.__file__)"
                OUTPUT_VARIABLE gnuradio_bindings OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
            set(interpreter ${candidate})
        endif()
    endforeach()
endforeach()
if(NOT gnuradio_bindings)
    message(FATAL_ERROR "None of these can import gnuradio: ${candidates}. Install GNU Radio 3.10, "
                        "or name its interpreter with -DPython_EXECUTABLE=FILE.")
endif()
set(Python_EXECUTABLE ${interpreter} CACHE FILEPATH "GNU Radio's interpreter")
