add_library(tffs STATIC
    allocate.c binary.c call.c check.c file.c log.c maintenance.c metadata.c names.c node.c order.c
    outcome.c pack.c packed_records.c policy.c port.c properties.c reclaim.c records.c recovery.c
    room.c sector.c strerror.c transaction.c tree.c tree_change.c unit.c volume.c)
set_target_properties(tffs PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
