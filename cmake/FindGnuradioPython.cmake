# Sets Python_EXECUTABLE to an interpreter that can import GNU Radio. The first python3 on the
# PATH (pyenv, conda, a venv) often cannot.
if(NOT Python_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    foreach(folder IN LISTS folders)
        execute_process(COMMAND "${folder}/python3" -c "import gnuradio.gr"
                        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
        if(NOT failed)
            set(Python_EXECUTABLE "${folder}/python3" CACHE FILEPATH "GNU Radio's interpreter")
            break()
        endif()
    endforeach()
endif()
if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR "No python3 on the PATH can import gnuradio. Install GNU Radio 3.10, "
                        "or name its interpreter with -DPython_EXECUTABLE=FILE.")
endif()
