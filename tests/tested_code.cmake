# The target `tested_code` is the simulator and the file systems, for a test to link.
add_library(tested_code INTERFACE)

if(NOT (CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE AND CMAKE_BUILD_TYPE STREQUAL "Release"
        AND CMAKE_C_COMPILER_ID STREQUAL "GNU"))
    target_link_libraries(tested_code INTERFACE flashlab_sim)
    return()
endif()

# Link-time optimisation would compile all of it again for each test, so it is done once, here.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE OFF)
set(libraries flashlab_sim ${FLASHLAB_FILE_SYSTEMS})
list(TRANSFORM libraries REPLACE "(.+)" "$<TARGET_FILE:\\1>" OUTPUT_VARIABLE archives)
add_custom_command(
    OUTPUT optimised.o
    COMMAND ${CMAKE_C_COMPILER} -r -nostdlib -flto=auto -flinker-output=nolto-rel -ffp-contract=off
            -o optimised.o -Wl,--whole-archive ${archives}
    DEPENDS ${libraries}
    COMMENT "Optimising the code under test"
    VERBATIM)
add_library(optimised STATIC optimised.o)
set_target_properties(optimised PROPERTIES LINKER_LANGUAGE C)

# The first defines every symbol, so the second brings only its dependencies.
target_link_libraries(tested_code INTERFACE optimised flashlab_sim)
