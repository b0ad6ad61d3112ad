add_library(riffs STATIC
    allocator.c block.c check.c collector.c directory.c extent.c file.c port.c scanner.c sector.c
    settle.c tree.c volume.c)
set_target_properties(riffs PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
