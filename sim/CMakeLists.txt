find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(GLIB REQUIRED IMPORTED_TARGET GLOBAL glib-2.0>=2.66 gmodule-no-export-2.0)
pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)

set(root ${PROJECT_SOURCE_DIR})
file(GLOB built_ins CONFIGURE_DEPENDS
     ${root}/workloads/*.json ${root}/workloads/devices/*.json ${root}/workloads/studies/*.json)
file(GLOB_RECURSE code CONFIGURE_DEPENDS ${root}/sim/*.[ch] ${root}/sim/*.py ${root}/fs/*.[ch])

# The list changes only when a file comes or goes, which the files' own times would not show.
set(inputs ${built_ins} ${code})
set(input_list ${CMAKE_CURRENT_BINARY_DIR}/embed_inputs.txt)
file(GENERATE OUTPUT ${input_list} CONTENT "${inputs}")

set(embedded ${CMAKE_CURRENT_BINARY_DIR}/embedded.c)
add_custom_command(
    OUTPUT ${embedded}
    COMMAND ${CMAKE_COMMAND} -DROOT=${root} -DINPUT_LIST=${input_list} -DOUTPUT=${embedded}
            -DVERSION=${PROJECT_VERSION} -P ${CMAKE_CURRENT_SOURCE_DIR}/base/embed.cmake
    DEPENDS ${inputs} ${input_list} ${root}/CMakeLists.txt base/embed.cmake
    COMMENT "Embedding the built-ins and the build's identity"
    VERBATIM)

set(plot_package ${CMAKE_CURRENT_BINARY_DIR}/plot_package.c)
file(GLOB plot_sources CONFIGURE_DEPENDS ${root}/scripts/flashlab_plot/*.py
     ${root}/scripts/flashlab_plot/report.*)
add_custom_command(
    OUTPUT ${plot_package}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${root}/scripts/flashlab_plot -DOUTPUT=${plot_package}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/cli/commands/plot_package.cmake
    DEPENDS ${plot_sources} cli/commands/plot_package.cmake
    COMMENT "Embedding the plot package"
    VERBATIM)

# Everything but main(), so that tests can link any part.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/cli/commands/main\\.c$")
add_library(flashlab_sim STATIC ${sources} ${embedded} ${plot_package})
target_link_libraries(flashlab_sim
    PUBLIC ${FLASHLAB_FILE_SYSTEMS} PkgConfig::GLIB PkgConfig::CJSON PkgConfig::ZLIB
           Threads::Threads ${CMAKE_DL_LIBS} m)

# Counters that are updated as a pair in one place and singly in another stall the processor.
set_source_files_properties(device/nor.c PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)

file(GLOB main CONFIGURE_DEPENDS cli/commands/main.c)
if(main)
    add_executable(flashlab ${main})
    target_link_libraries(flashlab PRIVATE flashlab_sim)
    set_target_properties(flashlab PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
