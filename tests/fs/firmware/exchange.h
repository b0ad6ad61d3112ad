/* tffs/exchange.c and oncefs/exchange.c each supply this. */
#ifndef TESTS_FIRMWARE_EXCHANGE_H
#define TESTS_FIRMWARE_EXCHANGE_H

#include "../../../fs/flash.h"

/*
 * Mounts, appends the file "www/index.html" in upper case to "log/boot.txt" within a transaction,
 * and deletes "obsolete".
 */
void change_files(const struct flash *flash);

#endif
