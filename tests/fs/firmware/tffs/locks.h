/* Lock hooks that count, as a configuration header would give them. */
#ifndef TESTS_FIRMWARE_LOCKS_H
#define TESTS_FIRMWARE_LOCKS_H

#include "../report.h"

extern int locks_held;

#define TFFS_LOCK(fs)   EXPECT((fs) && locks_held++ == 0)
#define TFFS_UNLOCK(fs) EXPECT((fs) && locks_held-- == 1)

#endif
