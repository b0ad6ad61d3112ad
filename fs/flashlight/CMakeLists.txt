add_library(flashlight STATIC
    area.c bitmap.c check.c checkpoint.c collect.c data.c dir.c dirmap.c entries.c extent.c file.c
    lists.c lookup.c name_hash.c names.c owner.c page.c strerror.c tree.c volume.c)
set_target_properties(flashlight PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
