/* value.h: the value of one key, read from text and checked against the table. */
#ifndef DD_VALUE_H
#define DD_VALUE_H

#include "input/keys.h"

typedef struct {
    char *text;    /* as written, but for the case of words and the spelling of flags and of lists of integers */
    double *items; /* the numbers (NAN for `auto`), a flag as 0 or 1, or each word's place in the key's list */
    int count;
} dd_value;

/* The message gives the cause and the fix; the caller adds the key. Free the value whatever the status. */
dd_status dd_value_read(dd_value *value, const dd_key *key, const char *text, dd_error *err);

/* Whether the numbers of a value that has been read are in range, and as many as they should be. */
dd_status dd_value_check(const dd_value *value, const dd_key *key, dd_error *err);

void dd_value_free(dd_value *value); /* leaves it empty */

#endif
