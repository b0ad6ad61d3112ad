# find_package(flashlab) gives flashlab::plugin, and flashlab::NAME for each file system.
# Found through the link /lib, the targets would look for their headers in /include.
get_filename_component(flashlab_real_dir "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
include("${flashlab_real_dir}/flashlab-targets.cmake")
unset(flashlab_real_dir)
