# Each PART/test_NAME.c or .py is the test PART.NAME. Other C files in PART/ are linked to that
# folder's tests. Tests find the source tree in $FLASHLAB_SOURCE and the program in $FLASHLAB.
set(environment
    FLASHLAB=${PROJECT_BINARY_DIR}/flashlab
    FLASHLAB_SOURCE=${PROJECT_SOURCE_DIR}
    FLASHLAB_WERROR=${FLASHLAB_WERROR}
    G_TEST_SRCDIR=${CMAKE_CURRENT_SOURCE_DIR}
    G_SLICE=always-malloc
    PYTHONPATH=${PROJECT_SOURCE_DIR}/scripts
    PYTHONDONTWRITEBYTECODE=1)

include(tested_code.cmake)

function(parse_test_path path)
    string(REGEX MATCH "^([^/]+)/test_(.+)\\.[a-z]+$" matched ${path})
    set(part ${CMAKE_MATCH_1} PARENT_SCOPE)
    set(name ${CMAKE_MATCH_2} PARENT_SCOPE)
endfunction()

function(add_flashlab_test test)
    add_test(NAME ${test} COMMAND ${ARGN})
    set_tests_properties(${test} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600)
endfunction()

file(GLOB c_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.c)
set(c_tests ${c_files})
list(FILTER c_tests INCLUDE REGEX "/test_")
foreach(path IN LISTS c_tests)
    parse_test_path(${path})
    set(support ${c_files})
    list(FILTER support INCLUDE REGEX "^${part}/")
    list(FILTER support EXCLUDE REGEX "/test_")

    set(target test_${part}_${name})
    add_executable(${target} ${path})
    if(support)
        if(NOT TARGET ${part}_support)
            add_library(${part}_support STATIC ${support})
            target_link_libraries(${part}_support PUBLIC tested_code)
        endif()
        target_link_libraries(${target} PRIVATE ${part}_support)
    endif()
    target_link_libraries(${target} PRIVATE tested_code)
    add_flashlab_test(${part}.${name} ${target})
endforeach()

add_subdirectory(fuzz)

# The first python3 on PATH may be a private one that cannot see the system's matplotlib.
if(NOT FLASHLAB_PYTHON)
    execute_process(COMMAND bash -c ". scripts/packages.sh && find_python"
                    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                    OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(FLASHLAB_PYTHON "${python}" CACHE FILEPATH "A Python 3 that has matplotlib" FORCE)
endif()
set(python ${FLASHLAB_PYTHON})
if(NOT python)
    message(STATUS "No Python 3 has matplotlib: the tests that plot will fail")
    set(python python3)
endif()

file(GLOB python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
if(NOT TARGET installed_libraries)
    list(FILTER python_tests EXCLUDE REGEX "^install/")
endif()
foreach(path IN LISTS python_tests)
    parse_test_path(${path})
    add_flashlab_test(${part}.${name}.py ${python} -m unittest discover
                      -s ${CMAKE_CURRENT_SOURCE_DIR}/${part} -p test_${name}.py)
endforeach()
set_tests_properties(slurm.cluster.py plot.page.py PROPERTIES SKIP_REGULAR_EXPRESSION "Skipped: ")
