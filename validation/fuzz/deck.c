/* deck.c: any bytes are refused with one line, or give settings whose printed deck reads back the same. */
#include "base/memory.h"
#include "base/text.h"
#include "input/input.h"
#include "input/problem.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* The resolved deck, to be released with free; NULL if the bytes are refused. */
static char *resolve(const char *bytes, size_t length, dd_error *err)
{
    char *printed = NULL;
    size_t printed_length;
    dd_problem problem = {0};
    dd_pool_enter(dd_pool_create());
    dd_config *config = dd_config_create();
    const double *cells;
    if (dd_deck_parse(config, "deck", bytes, length, err) == DD_OK &&
        dd_problem_read(&problem, config, DD_MAX(dd_config_list(config, "mesh.cells", &cells), 2), err) == DD_OK) {
        FILE *out = open_memstream(&printed, &printed_length);
        dd_config_print(config, out);
        fclose(out);
    }
    dd_free(dd_pool_leave());
    return printed;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    dd_error err = {0};
    dd_set_speaking(false);
    char *first = resolve((const char *)data, size, &err);
    if (!first) {
        assert(err.status == DD_BAD_INPUT && strstr(err.message, "deck"));
        for (const char *c = err.message; *c; c += dd_character_length(c))
            assert(dd_character_length(c) > 0);
        return 0;
    }
    char *second = resolve(first, strlen(first), &err);
    assert(second && strcmp(first, second) == 0);
    free(second);
    free(first);
    return 0;
}
