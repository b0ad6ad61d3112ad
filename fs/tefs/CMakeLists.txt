add_library(tefs STATIC
    buffer.c check.c data.c directory.c file.c index.c state.c stream.c strerror.c volume.c)
set_target_properties(tefs PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
