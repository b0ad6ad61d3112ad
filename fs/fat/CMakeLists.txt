add_library(fat STATIC
    boot.c check.c directory.c file.c name.c namespace.c page.c strerror.c table.c volume.c)
set_target_properties(fat PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
