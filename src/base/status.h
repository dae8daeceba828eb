/* status.h: how a run ends, and what it says on standard error. */
#ifndef DD_STATUS_H
#define DD_STATUS_H

#include "base/types.h"

/* The values are the program's exit statuses. */
typedef enum { DD_OK, DD_SYSTEM, DD_BAD_INPUT, DD_NOT_CONVERGED, DD_CHECK_FAILED } dd_status;

/* Start from {0}. The message is one line that names the cause and the fix. */
typedef struct {
    dd_status status;
    char message[1024];
} dd_error;

/* Records a failure, unless err holds one already, and returns the status that err then holds. */
dd_status dd_fail(dd_error *err, dd_status status, const char *format, ...) DD_PRINTF(3, 4);

/* Only a process that speaks prints warnings and notes. All do until told otherwise. */
void dd_set_speaking(bool speaks);
void dd_warn(const char *format, ...) DD_PRINTF(1, 2);
void dd_note(const char *format, ...) DD_PRINTF(1, 2);

/* The k-th warning so far, or NULL. */
const char *dd_warning(int k);

/* While the input is in doubt, warnings may wait: bad input then gets its one message alone. */
void dd_hold_warnings(void);
void dd_release_warnings(bool print);

/* For a failure that the other ranks cannot be told of: prints, runs the handlers (last first), exits 1. */
_Noreturn void dd_fatal(const char *format, ...) DD_PRINTF(1, 2);
void dd_on_fatal(void (*handler)(void));

#endif
