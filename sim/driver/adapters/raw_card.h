/*
 * `raw` on a card, where it matters which pages are written again.
 *
 * New bytes go back to back into pages that hold nothing live: those that were freed, and then
 * those never used, from page 0. There they stay, so an overwrite goes to the pages that hold the
 * old bytes, and byte N of a lone file is byte N of the card. The places are kept in RAM alone.
 */
#ifndef SIM_DRIVER_ADAPTERS_RAW_CARD_H
#define SIM_DRIVER_ADAPTERS_RAW_CARD_H

#include "sim/driver/driver.h"

struct raw_card;

struct raw_card *raw_card_new(const struct card *port);
void raw_card_free(struct raw_card *card);
size_t raw_card_ram_bytes(const struct raw_card *card);

/* These are as in struct driver. */
driver_transaction raw_card_begin(struct raw_card *card);
void raw_card_end(struct raw_card *card, driver_transaction transaction, bool commit);
void raw_card_create(struct raw_card *card, driver_file file,
                     const struct driver_properties *properties);
void raw_card_remove(struct raw_card *card, driver_file file);
void raw_card_rename(struct raw_card *card, driver_file from, driver_file to);
void raw_card_truncate(struct raw_card *card, driver_file file, uint32_t size);
enum driver_status raw_card_add_record(struct raw_card *card, driver_transaction transaction,
                                       driver_file file, const void *data, uint32_t size);
void raw_card_delete_record(struct raw_card *card, driver_transaction transaction, driver_file file,
                            uint32_t number);

/* `place` is the offset in a binary file, or the number of a record. */
enum driver_status raw_card_read(struct raw_card *card, driver_file file, uint32_t place,
                                 uint32_t size);
enum driver_status raw_card_write(struct raw_card *card, driver_transaction transaction,
                                  driver_file file, uint32_t place, const void *data,
                                  uint32_t size);

#endif
