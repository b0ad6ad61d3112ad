/* The whole library as one unit, which a compiler makes smaller. Build this or the files above. */
#define ONCEFS_ONE_UNIT

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "../block.c"
#include "../call.c"
#include "../collect.c"
#include "../entry.c"
#include "../file.c"
#include "../flush.c"
#include "../index.c"
#include "../log.c"
#include "../mount.c"
#include "../names.c"
#include "../port.c"
#include "../records.c"
#include "../strerror.c"
#include "../table.c"
/* NOLINTEND(bugprone-suspicious-include) */
