/*
 * A NOR flash in RAM that can lose power. It stores only what is not blank, so a part with 16 KiB
 * of RAM can stand in for megabytes of flash.
 */
#ifndef TESTS_FIRMWARE_RAM_FLASH_H
#define TESTS_FIRMWARE_RAM_FLASH_H

#include <stdbool.h>

#include "../../../fs/flash.h"

/* The test chooses these. */
#ifndef FLASH_UNITS
#define FLASH_UNITS     10
#define FLASH_UNIT_SIZE 1024
#endif
#ifndef FLASH_ONCE
#define FLASH_ONCE                                                                                 \
    0 /* unless 0, the bytes of a word that takes one program between erases: 4 to 32 */
#endif
#ifndef TRACE_READS
#define TRACE_READS 1 /* whether reads count in the hash */
#endif
#define FLASH_WORD_SIZE (FLASH_ONCE ? FLASH_ONCE : 1)

extern const struct flash ram_flash;

/* Whether operations count in the hash, as they do at first. */
extern bool ram_flash_traced;

/* Tears the program or erase that comes after so many more, and fails all from then on. */
void ram_flash_arm(unsigned operations);

/* Restores the power, and returns whether it had been cut. */
bool ram_flash_boot(void);

/* Reports a hash of every operation so far, the number of erases, and all that is not blank. */
void ram_flash_report(void);

#endif
