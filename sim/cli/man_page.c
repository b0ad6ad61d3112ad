#include "sim/cli/man_page.h"

#include <stdio.h>

#include "sim/base/version.h"

static const char opening[] =
    ".nh\n.ad l\n"
    ".SH NAME\nflashlab \\- discrete-event flash simulator and file-system benchmark\n"
    ".SH SYNOPSIS\n.B flashlab\n.I COMMAND\n.RI [ ARGUMENTS ]\n.br\n"
    ".B flashlab\n.BR \\-\\-help \" | \" \\-\\-version \" | \" \\-\\-man\n"
    ".SH DESCRIPTION\n"
    "Runs real file systems on simulated flash, and tells how much fits, how long the flash\n"
    "lasts, how long a write can stall and whether data survives a power cut.\n.PP\n"
    "A workload, device or study is the name of a built-in or the path of a file.\n"
    "Sizes and times take units, such as 64KiB or 10us; a KB is 1,024 bytes.\n"
    "Results go to standard output, and progress and errors to standard error.\n"
    ".B flashlab run WORKLOAD \\-\\-help\nlists the keys that\n.B \\-\\-set\ntakes.\n"
    ".SH COMMANDS\n";

static const char closing[] =
    ".SH EXIT STATUS\n.TP\n.B 0\nDone.\n"
    ".TP\n.B 1\nThe file system failed.\n"
    ".TP\n.B 2\nBad input, an unsupported pairing, or output that could not be written.\n"
    ".SH ENVIRONMENT\n.TP\n.B FLASHLAB_PYTHON\nThe Python 3, with matplotlib, that draws figures.\n"
    ".SH FILES\nThese are under the prefix of the installation, such as\n.IR /usr .\n"
    ".TP\n.I share/doc/flashlab/README.md\nThe first page of the manual.\n"
    ".TP\n.I share/flashlab/schemas/\nJSON Schemas of devices, workloads and studies.\n"
    ".TP\n.I include/flashlab/plugin.h\nThe interface for a file system of your own.\n";

/* Plain text. Each line starts with a zero-width character, so that none is read as a request. */
static void print_text(const char *text)
{
    fputs("\\&", stdout);
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);
        if (character == '\n') {
            fputs("\n\\&", stdout);
        } else if (character == '-') {
            fputs("\\-", stdout);
        } else if (character == '\\') {
            fputs("\\e", stdout);
        } else if (character == '\'' || character == '`') {
            fputs(character == '`' ? "\\(ga" : "\\(aq", stdout);
        } else if (character >= 0x80) {
            printf("\\[u%04X]", character);
        } else {
            putchar((int)character);
        }
    }
}

static void print_flag(const struct flag *flag)
{
    fputs(".TP\n\\fB", stdout);
    if (flag->letter) {
        printf("\\-%c, ", flag->letter);
    }
    fputs("\\-\\-", stdout);
    print_text(flag->name);
    fputs(flag->value ? " \\fI" : "", stdout);
    print_text(flag->value ? flag->value : "");
    fputs("\\fR\n", stdout);
    print_text(flag->help);
    putchar('\n');
}

static void print_command(const struct command *command)
{
    g_autofree char *heading = g_strjoin(" ", "flashlab", command->name, command->usage, NULL);
    g_autofree char *about = g_strjoin(".\n", command->summary, command->details, NULL);

    fputs(".SS\n", stdout);
    print_text(g_strdelimit(heading, "\n", ' '));
    putchar('\n');
    print_text(about);
    putchar('\n');
    for (size_t i = 0; i < G_N_ELEMENTS(command->flags); i++) {
        for (const struct flag *flag = command->flags[i]; flag && flag->name; flag++) {
            print_flag(flag);
        }
    }
    fputs(".PP\nExamples:\n.RS\n.EX\n", stdout);
    print_text(command->examples);
    fputs("\n.EE\n.RE\n", stdout);
}

void man_page_print(const struct command *const *commands, size_t count)
{
    printf(".TH FLASHLAB 1 \"\" \"flashlab %s\" \"User Commands\"\n%s", flashlab_version, opening);
    for (size_t i = 0; i < count; i++) {
        print_command(commands[i]);
    }
    fputs(closing, stdout);
}
