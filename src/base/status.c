#include "base/status.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_LINE = 1024, MOST_WARNINGS = 96 }; /* more than there are keys and other causes */

static bool speaking = true, holding;
static char warnings[MOST_WARNINGS][LONGEST_LINE];
static int warning_count, warnings_shown;
static void (*fatal_handlers[4])(void);
static int fatal_handler_count;

dd_status dd_fail(dd_error *err, dd_status status, const char *format, ...)
{
    if (err->status == DD_OK) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(err->message, sizeof err->message, format, arguments);
        va_end(arguments);
        err->status = status;
    }
    return err->status;
}

void dd_set_speaking(bool speaks)
{
    speaking = speaks;
}

/* One write, so that lines of different ranks do not interleave. */
static void say(const char *prefix, const char *format, va_list arguments)
{
    char line[LONGEST_LINE];
    vsnprintf(line, sizeof line, format, arguments);
    fprintf(stderr, "minidd: %s%s\n", prefix, line);
}

void dd_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (speaking && warning_count < MOST_WARNINGS)
        vsnprintf(warnings[warning_count++], LONGEST_LINE, format, arguments);
    else if (speaking)
        say("warning: ", format, arguments);
    va_end(arguments);
    if (!holding)
        dd_release_warnings(true);
}

const char *dd_warning(int k)
{
    return k < warning_count ? warnings[k] : NULL;
}

void dd_hold_warnings(void)
{
    holding = true;
}

void dd_release_warnings(bool print)
{
    for (; warnings_shown < warning_count; warnings_shown++)
        if (print)
            dd_note("warning: %s", warnings[warnings_shown]);
    holding = false;
}

void dd_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (speaking)
        say("", format, arguments);
    va_end(arguments);
}

void dd_fatal(const char *format, ...)
{
    static atomic_flag dying = ATOMIC_FLAG_INIT;
    if (atomic_flag_test_and_set(&dying))
        for (;;) /* another thread is ending the process */
            pause();
    va_list arguments;
    va_start(arguments, format);
    say("error: ", format, arguments);
    va_end(arguments);
    while (fatal_handler_count > 0)
        fatal_handlers[--fatal_handler_count]();
    _Exit(DD_SYSTEM);
}

void dd_on_fatal(void (*handler)(void))
{
    if (fatal_handler_count < DD_LENGTH(fatal_handlers))
        fatal_handlers[fatal_handler_count++] = handler;
}
