cmake_minimum_required(VERSION 3.16)
project(halves LANGUAGES C)

find_package(flashlab REQUIRED)

add_library(halves MODULE halves.c plugin.c)
target_link_libraries(halves PRIVATE flashlab::plugin)
set_target_properties(halves PROPERTIES PREFIX "" C_STANDARD 99 C_VISIBILITY_PRESET hidden)
