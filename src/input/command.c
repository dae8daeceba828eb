/* command.c: the command line. */
#include "base/memory.h"
#include "base/text.h"
#include "input/input.h"

#include <stdlib.h>
#include <string.h>

/* In the order of dd_action, with --json in the place of DD_SOLVE. */
static const char options[] = "--json|--dry-run|--print-config|--help|--version|--list-methods|--list-keys";

/* A path such as runs/eps=1.ini is not a setting. */
static bool is_setting(const char *argument)
{
    return argument[0] != '-' && argument[strcspn(argument, "=/")] == '=';
}

static bool is_number(const char *argument)
{
    char *end;
    strtod(argument, &end);
    return end > argument && !*end;
}

static dd_status read_option(dd_command *command, const char *argument, dd_error *err)
{
    int action = dd_word_index(options, strcmp(argument, "-h") == 0 ? "--help" : argument);
    const char *undashed = argument + strspn(argument, "-");
    if (action < 0)
        return dd_fail(err, DD_BAD_INPUT, "unknown option '%s'%s; %s", dd_shown(argument).text,
                       dd_suggestion(options, argument).text,
                       strchr(undashed, '.') ? "a setting is section.key=value, without dashes" : "see --help");
    if (command->action == DD_HELP)
        return DD_OK;
    if (command->action != DD_SOLVE && action != (int)command->action && action != DD_HELP)
        return dd_fail(err, DD_BAD_INPUT, "%s cannot go with an earlier option; give one action at a time", argument);
    command->action = (dd_action)action;
    return DD_OK;
}

dd_status dd_command_parse(dd_command *command, int argc, char **argv, dd_error *err)
{
    *command = (dd_command){.argc = argc, .argv = argv};
    for (int i = 1; i < argc; i++) {
        const char *argument = argv[i];
        if (strcmp(argument, "--json") == 0 || strncmp(argument, "--json=", 7) == 0) {
            const char *file = command->json = argument[6] ? argument + 7 : ++i < argc ? argv[i] : "";
            if (!*file || (!argument[6] && ((file[0] == '-' && file[1]) || is_setting(file))))
                return dd_fail(err, DD_BAD_INPUT, "--json needs a file name after it, or - for standard output");
        } else if (is_setting(argv[i - 1]) && (is_number(argument) || strcmp(argument, "x") == 0)) {
            return dd_fail(err, DD_BAD_INPUT, "stray '%s' after %s; put quotes around a value that holds spaces",
                           dd_shown(argument).text, dd_shown(argv[i - 1]).text);
        } else if (argument[0] == '-') {
            if (read_option(command, argument, err) != DD_OK)
                return err->status;
        } else if (argument[0] == '=') {
            return dd_fail(err, DD_BAD_INPUT,
                           "stray '%s'; write section.key=value without spaces around the =", dd_shown(argument).text);
        } else if (!is_setting(argument)) {
            if (command->deck)
                return dd_fail(err, DD_BAD_INPUT,
                               "two decks, '%s' and '%s'; give one, and settings as section.key=value",
                               dd_shown(command->deck).text, dd_shown(argument).text);
            command->deck = argument;
        }
    }
    return DD_OK;
}

dd_status dd_command_apply(const dd_command *command, dd_config *config, dd_error *err)
{
    dd_status status = DD_OK;
    for (int i = 1; i < command->argc && status == DD_OK; i++) {
        if (!is_setting(command->argv[i]))
            continue;
        char *key = dd_copy_text(command->argv[i]), *value = key + strcspn(key, "=");
        *value++ = '\0';
        status = dd_config_set(config, dd_trim(key), value, "command line", err);
        dd_free(key);
    }
    return status;
}
