# The library `oncefs`, for flashlab or alone in any project. See docs/guide/ship.md.
cmake_minimum_required(VERSION 3.16)
project(oncefs LANGUAGES C)

set(ONCEFS_CONFIG "" CACHE FILEPATH "A header that fixes oncefs's geometry at compile time")

# flashlab calls inner functions, which one unit would hide.
if(CMAKE_PROJECT_NAME STREQUAL "flashlab")
    file(GLOB sources CONFIGURE_DEPENDS *.c)
else()
    set(sources one/oncefs.c)
endif()
add_library(oncefs STATIC ${sources})
set_target_properties(oncefs PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

# Users get "oncefs.h" alone, since inner names such as "log.h" would clash with their own.
file(GENERATE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/include/oncefs.h
     CONTENT "#include \"${CMAKE_CURRENT_SOURCE_DIR}/oncefs.h\"\n")
target_include_directories(oncefs INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/include)

if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(oncefs PRIVATE -ffunction-sections -fdata-sections)
endif()
if(ONCEFS_CONFIG)
    get_filename_component(header "${ONCEFS_CONFIG}" ABSOLUTE BASE_DIR "${CMAKE_SOURCE_DIR}")
    target_compile_definitions(oncefs PUBLIC "ONCEFS_CONFIG=\"${header}\"")
endif()
