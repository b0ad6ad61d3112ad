#include "sim/cli/command.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "sim/base/names.h"
#include "sim/base/quantity.h"

/* What getopt_long() returns for a flag with no letter: this plus its position. */
#define FIRST_LONG_CODE 256
#define OPERAND_CODE    1

static const struct flag help_flag = {"help", 'h', NULL, "Show this help"};

static GPtrArray *flags_of(const struct command *command)
{
    GPtrArray *flags = g_ptr_array_new();
    for (size_t i = 0; i < G_N_ELEMENTS(command->flags); i++) {
        for (const struct flag *flag = command->flags[i]; flag && flag->name; flag++) {
            g_ptr_array_add(flags, (void *)flag);
        }
    }
    g_ptr_array_add(flags, (void *)&help_flag);
    return flags;
}

static int code_of(const GPtrArray *flags, guint index)
{
    const struct flag *flag = flags->pdata[index];
    return flag->letter ? flag->letter : FIRST_LONG_CODE + (int)index;
}

static const struct flag *flag_with_code(const GPtrArray *flags, int code)
{
    for (guint i = 0; i < flags->len; i++) {
        if (code_of(flags, i) == code) {
            return flags->pdata[i];
        }
    }
    return NULL;
}

static GPtrArray *list_new(void)
{
    GPtrArray *list = g_ptr_array_new();
    g_ptr_array_add(list, NULL);
    return list;
}

static void list_add(GPtrArray *list, const char *item)
{
    g_ptr_array_insert(list, (int)list->len - 1, (char *)item);
}

static void list_free(void *list)
{
    g_ptr_array_unref(list);
}

static bool fail_unknown_flag(const GPtrArray *flags, const char *word, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    for (guint i = 0; i < flags->len; i++) {
        const struct flag *flag = flags->pdata[i];
        g_ptr_array_add(names, g_strconcat("--", flag->name, NULL));
    }
    g_ptr_array_add(names, NULL);
    g_autofree char *name = g_strndup(word, strcspn(word, "="));
    names_find((const char *const *)names->pdata, name, "option", error);
    return false;
}

/* Takes in what getopt_long() returned for `word`. */
static bool accept(struct arguments *arguments, const GPtrArray *flags, int code, const char *word,
                   GError **error)
{
    if (code == OPERAND_CODE) {
        list_add(arguments->operands, optarg);
        return true;
    }
    bool refused = code == '?' || code == ':';
    const struct flag *flag = flag_with_code(flags, refused ? optopt : code);
    if (!flag) {
        return fail_unknown_flag(flags, word, error);
    }
    if (!flag->value && refused) {
        return fail_input(error, "--%s takes no value", flag->name);
    }
    if (flag->value && (refused || *optarg == '\0')) {
        return fail_input(error, "--%s needs a value: %s", flag->name, flag->value);
    }
    if (!g_hash_table_contains(arguments->flags, flag->name)) {
        g_hash_table_insert(arguments->flags, (char *)flag->name, list_new());
    }
    list_add(g_hash_table_lookup(arguments->flags, flag->name), flag->value ? optarg : "");
    return true;
}

static bool check_operands(const struct command *command, const struct arguments *arguments,
                           GError **error)
{
    guint count = arguments->operands->len - 1;
    if (count < command->min_operands) {
        return fail_input(error, "too few arguments; usage: flashlab %s %s", command->name,
                          command->usage);
    }
    if (count > command->max_operands) {
        return fail_input(error, "unexpected argument \"%s\"; usage: flashlab %s %s",
                          arguments_operands(arguments)[command->max_operands], command->name,
                          command->usage);
    }
    return true;
}

struct arguments *arguments_parse(const struct command *command, int argc, char **argv,
                                  GError **error)
{
    g_autoptr(GPtrArray) flags = flags_of(command);
    g_autofree struct option *options = g_new0(struct option, flags->len + 1);
    /* "-" returns operands in order, whatever POSIXLY_CORRECT says; ":" keeps getopt quiet. */
    g_autoptr(GString) letters = g_string_new("-:");
    for (guint i = 0; i < flags->len; i++) {
        const struct flag *flag = flags->pdata[i];
        options[i] = (struct option){flag->name, flag->value ? required_argument : no_argument,
                                     NULL, code_of(flags, i)};
        if (flag->letter) {
            g_string_append_printf(letters, "%c%s", flag->letter, flag->value ? ":" : "");
        }
    }

    g_autoptr(Arguments) arguments = g_new(struct arguments, 1);
    arguments->operands = list_new();
    arguments->flags = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, list_free);
    for (;;) {
        const char *word = argv[optind];
        int code = getopt_long(argc, argv, letters->str, options, NULL);
        if (code == -1) {
            break;
        }
        if (!accept(arguments, flags, code, word, error)) {
            return NULL;
        }
    }
    while (optind < argc) {
        list_add(arguments->operands, argv[optind++]);
    }
    bool ok = arguments_value(arguments, "help") || check_operands(command, arguments, error);
    return ok ? g_steal_pointer(&arguments) : NULL;
}

void arguments_free(struct arguments *arguments)
{
    if (arguments) {
        g_ptr_array_unref(arguments->operands);
        g_hash_table_unref(arguments->flags);
        g_free(arguments);
    }
}

const char *const *arguments_operands(const struct arguments *arguments)
{
    return (const char *const *)arguments->operands->pdata;
}

const char *const *arguments_values(const struct arguments *arguments, const char *flag)
{
    static const char *const none[] = {NULL};
    const GPtrArray *values = g_hash_table_lookup(arguments->flags, flag);
    return values ? (const char *const *)values->pdata : none;
}

const char *arguments_value(const struct arguments *arguments, const char *flag)
{
    const GPtrArray *values = g_hash_table_lookup(arguments->flags, flag);
    return values ? values->pdata[values->len - 2] : NULL;
}

bool arguments_count(const struct arguments *arguments, const char *flag, uint64_t min,
                     uint64_t max, uint64_t *count, GError **error)
{
    const char *text = arguments_value(arguments, flag);
    if (text && !quantity_parse_in(QUANTITY_COUNT, text, min, max, count, error)) {
        g_prefix_error(error, "--%s: ", flag);
        return false;
    }
    return true;
}

void command_print_help(const struct command *command, const struct arguments *arguments)
{
    g_autoptr(GString) help = g_string_new(NULL);
    g_string_printf(help, "Usage: flashlab %s %s\n\n%s.\n%s\n\nOptions:\n", command->name,
                    command->usage, command->summary, command->details);
    g_autoptr(GPtrArray) flags = flags_of(command);
    for (guint i = 0; i < flags->len; i++) {
        const struct flag *flag = flags->pdata[i];
        char letter[] = {'-', flag->letter, ',', ' ', '\0'};
        g_autofree char *form = g_strdup_printf("%s--%s %s", flag->letter ? letter : "", flag->name,
                                                flag->value ? flag->value : "");
        g_string_append_printf(help, "  %-20s %s\n", form, flag->help);
    }
    g_string_append(help, "\nExamples:\n");
    g_auto(GStrv) examples = g_strsplit(command->examples, "\n", -1);
    for (char **example = examples; *example; example++) {
        g_string_append_printf(help, "  %s\n", *example);
    }
    if (command->more_help) {
        command->more_help(arguments, help);
    }
    fputs(help->str, stdout);
}
