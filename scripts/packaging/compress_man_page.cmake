# CPack runs this on the staged files. Debian wants man pages compressed, with no date.
file(GLOB_RECURSE pages "${CPACK_TEMPORARY_DIRECTORY}/*/flashlab.1")
if(pages)
    execute_process(COMMAND gzip -9n ${pages} COMMAND_ERROR_IS_FATAL ANY)
endif()
