/* The man page, made from the same tables as the help. */
#ifndef SIM_CLI_MAN_PAGE_H
#define SIM_CLI_MAN_PAGE_H

#include "sim/cli/command.h"

/* Prints flashlab(1) as roff. */
void man_page_print(const struct command *const *commands, size_t count);

#endif
