add_library(rtfs STATIC
    bound.c check.c control.c data.c directory.c file.c geometry.c port.c reclaim.c sector.c
    strerror.c tree.c unit.c volume.c)
set_target_properties(rtfs PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
