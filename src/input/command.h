/* command.h: the command line. */
#ifndef DD_COMMAND_H
#define DD_COMMAND_H

#include "input/config.h"

typedef enum { DD_SOLVE, DD_DRY_RUN, DD_PRINT_CONFIG, DD_HELP, DD_VERSION, DD_LIST_METHODS, DD_LIST_KEYS } dd_action;

typedef struct {
    dd_action action;
    const char *deck, *json; /* NULL if not given */
    int argc;
    char **argv;
} dd_command;

dd_status dd_command_parse(dd_command *command, int argc, char **argv, dd_error *err);

/* Sets the section.key=value arguments in order, over those of the deck. */
dd_status dd_command_apply(const dd_command *command, dd_config *config, dd_error *err);

void dd_print_help(FILE *out);
void dd_print_keys(FILE *out); /* --list-keys: the deck reference, in Markdown */

#endif
