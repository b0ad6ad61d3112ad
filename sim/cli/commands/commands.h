/* The program's commands, a file for each. main.c picks one and gives the exit status. */
#ifndef SIM_CLI_COMMANDS_COMMANDS_H
#define SIM_CLI_COMMANDS_COMMANDS_H

#include "sim/cli/command.h"

/* One line for each command, in the order of the help. */
#define COMMANDS(X)                                                                                \
    X(list_command)                                                                                \
    X(show_command)                                                                                \
    X(run_command)                                                                                 \
    X(crash_command)                                                                               \
    X(compare_command)                                                                             \
    X(trace_command)                                                                               \
    X(sweep_command)                                                                               \
    X(merge_command)                                                                               \
    X(plot_command)                                                                                \
    X(image_command)                                                                               \
    X(header_command)

#define DECLARE_COMMAND(name) extern const struct command name;
COMMANDS(DECLARE_COMMAND)

#endif
