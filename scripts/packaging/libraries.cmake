# The installed libraries and headers, and the files by which CMake and pkg-config find them.
set(header_folder ${CMAKE_INSTALL_INCLUDEDIR}/flashlab)
set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/flashlab)

# Adds a header of fs/, and each that it includes, to the list `headers`. One that is not there
# belongs to the other branch of an #if.
function(collect_header path)
    get_filename_component(path ${path} ABSOLUTE)
    if(path IN_LIST headers OR NOT EXISTS ${path})
        return()
    endif()
    list(APPEND headers ${path})
    get_filename_component(folder ${path} DIRECTORY)
    file(STRINGS ${path} included REGEX "^#include \"")
    list(TRANSFORM included REPLACE "^#include \"([^\"]+)\".*" "${folder}/\\1")
    foreach(other IN LISTS included)
        collect_header(${other})
    endforeach()
    set(headers ${headers} PARENT_SCOPE)
endfunction()

file(GLOB headers CONFIGURE_DEPENDS ${root}/fs/*.h)
set(link_flags "")
add_custom_target(installed_libraries)

# These are compiled apart from the program's, whose objects only the same compiler's link-time
# optimiser could read. They are position-independent so that a plug-in can hold them.
foreach(name IN LISTS FLASHLAB_FILE_SYSTEMS)
    if(EXISTS ${root}/fs/${name}/one/${name}.c)
        set(sources ${root}/fs/${name}/one/${name}.c)
    else()
        file(GLOB sources CONFIGURE_DEPENDS ${root}/fs/${name}/*.c)
    endif()
    add_library(flashlab-${name} STATIC ${sources})
    set_target_properties(flashlab-${name} PROPERTIES
        EXPORT_NAME ${name} C_STANDARD 99 C_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
        INTERPROCEDURAL_OPTIMIZATION_RELEASE OFF EXPORT_COMPILE_COMMANDS OFF)
    install(TARGETS flashlab-${name} EXPORT flashlab
            INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    add_dependencies(installed_libraries flashlab-${name})
    collect_header(${root}/fs/${name}/${name}.h)
    string(APPEND link_flags " -lflashlab-${name}")
endforeach()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
foreach(header IN LISTS headers)
    file(RELATIVE_PATH relative ${root}/fs ${header})
    get_filename_component(folder "${header_folder}/${relative}" DIRECTORY)
    install(FILES ${header} DESTINATION ${folder})
endforeach()

# A plug-in links nothing.
add_library(flashlab-plugin INTERFACE)
set_target_properties(flashlab-plugin PROPERTIES EXPORT_NAME plugin)
install(TARGETS flashlab-plugin EXPORT flashlab INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${root}/sim/driver/plugin/include/flashlab/plugin.h DESTINATION ${header_folder})

install(EXPORT flashlab NAMESPACE flashlab:: FILE flashlab-targets.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(flashlab-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES flashlab-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/flashlab-config-version.cmake
        DESTINATION ${cmake_folder})

# Paths go from the file itself, since --prefix and CPack choose the prefix after this has run.
file(RELATIVE_PATH includes_from_libraries
     ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(flashlab.pc.in flashlab.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/flashlab.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
