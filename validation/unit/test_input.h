/* test_input.h: what the tests of the input folder share. */
#ifndef DD_TEST_INPUT_H
#define DD_TEST_INPUT_H

#include "base/memory.h"
#include "input/input.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

/* The same sequence in [0, 1) on every machine. */
static inline double uniform(void)
{
    static uint64_t state = 2718;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (double)(state >> 11) * 0x1p-53;
}

static inline int below(int count)
{
    return (int)(uniform() * count);
}

static inline void assert_near(const char *what, double found, double wanted, double tolerance)
{
    if (!(fabs(found - wanted) <= tolerance * fmax(1, fabs(wanted))))
        fail_msg("%s: %.17g, but should be %.17g", what, found, wanted);
}

static inline void assert_refused(const dd_error *err, const char *input, const char *cause)
{
    if (err->status != DD_BAD_INPUT || !strstr(err->message, cause))
        fail_msg("'%.200s' gave status %d and \"%s\", without \"%s\"", input, err->status, err->message, cause);
}

static inline dd_config *config_of(const char *deck)
{
    dd_error err = {0};
    dd_config *config = dd_config_create();
    if (dd_deck_parse(config, "a.ini", deck, strlen(deck), &err) != DD_OK)
        fail_msg("%s", err.message);
    return config;
}

/* Release with free. */
static inline char *printed(const dd_config *config)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    dd_config_print(config, out);
    fclose(out);
    return text;
}

/* Standard error goes to a file until stop_listening, which returns what was said. */
typedef struct {
    FILE *file;
    int original;
    char said[1024];
} listener;

static inline listener start_listening(void)
{
    listener ear = {.file = tmpfile(), .original = dup(STDERR_FILENO)};
    dup2(fileno(ear.file), STDERR_FILENO);
    return ear;
}

static inline const char *stop_listening(listener *ear)
{
    dup2(ear->original, STDERR_FILENO);
    close(ear->original);
    assert_true(pread(fileno(ear->file), ear->said, sizeof ear->said - 1, 0) >= 0);
    fclose(ear->file);
    return ear->said;
}

/* The exit status of a test program that has run its tests. */
static inline int verdict(int failures)
{
    if (dd_allocated() > 0)
        print_error("%zu bytes were not freed\n", dd_allocated());
    return failures > 0 || dd_allocated() > 0;
}

#endif
