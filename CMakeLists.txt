cmake_minimum_required(VERSION 3.16)
project(flashlab VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "A discrete-event flash simulator and file-system benchmark")

# Another project, such as firmware, takes in the libraries `oncefs` and `tffs` alone, and needs no
# GLib or cJSON. It builds oncefs only if it links to it, since not every processor can.
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    add_subdirectory(fs/oncefs EXCLUDE_FROM_ALL)
    add_subdirectory(fs/tffs)
    return()
endif()

option(FLASHLAB_WERROR "Treat warnings as errors" OFF)
option(FLASHLAB_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(FLASHLAB_FUZZ "Build the fuzz targets for libFuzzer, with both sanitizers; needs Clang" OFF)
option(FLASHLAB_LTO "Use link-time optimisation in Release builds, where supported" ON)
option(FLASHLAB_TESTS "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla)
# Fused multiply-adds round differently, and results must be the same bytes on every machine.
add_compile_options(-ffp-contract=off)
if(FLASHLAB_WERROR)
    add_compile_options(-Werror)
endif()

if(FLASHLAB_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

if(FLASHLAB_SANITIZE OR FLASHLAB_FUZZ)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -g)
    add_link_options(-fsanitize=address,undefined)
elseif(FLASHLAB_LTO)
    include(CheckIPOSupported)
    check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE)
endif()

include_directories(${PROJECT_SOURCE_DIR})

# Each fs/NAME/CMakeLists.txt gives a library target NAME.
set(FLASHLAB_FILE_SYSTEMS "")
file(GLOB fs_lists CONFIGURE_DEPENDS fs/*/CMakeLists.txt)
foreach(fs_list IN LISTS fs_lists)
    get_filename_component(folder ${fs_list} DIRECTORY)
    get_filename_component(name ${folder} NAME)
    add_subdirectory(${folder})
    list(APPEND FLASHLAB_FILE_SYSTEMS ${name})
endforeach()

add_subdirectory(sim)

# An instrumented build is not for installing: its libraries would need the sanitizers' runtimes.
if(NOT FLASHLAB_SANITIZE AND NOT FLASHLAB_FUZZ)
    add_subdirectory(scripts/packaging)
endif()

if(FLASHLAB_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
