/* keys.h: the table of keys, which drives parsing, checking and the help; and the values of keys. */
#ifndef DD_KEYS_H
#define DD_KEYS_H

#include "base/status.h"
#include "base/text.h"

typedef enum {
    DD_KEY_FORMULA,
    DD_KEY_NUMBER,
    DD_KEY_NUMBERS,
    DD_KEY_INTEGER,
    DD_KEY_INTEGERS,
    DD_KEY_WORD,
    DD_KEY_WORDS,
    DD_KEY_FLAG,
    DD_KEY_TEXT
} dd_key_type;

enum {
    DD_PER_METHOD = 1, /* each method says whether it takes the key, and with what default */
    DD_OPTIONAL = 2,   /* `none` or nothing unsets it */
    DD_OR_AUTO = 4,    /* `auto` may stand for the number */
    DD_ABOVE = 8,      /* low itself is out of range */
    DD_BELOW = 16,     /* high itself is out of range */
    DD_NONZERO = 32
};

typedef struct {
    const char *name;
    dd_key_type type;
    unsigned traits;
    double low, high;     /* of each number */
    int fewest, most;     /* a list has one of these two lengths; 0 for any */
    const char *words;    /* "a|b|c" */
    const char *fallback; /* the default, unless the program or the method chooses it */
    const char *instead;  /* the key that this one replaces */
    const char *help;
} dd_key;

extern const dd_key dd_keys[];
extern const int dd_key_count;

const dd_key *dd_key_find(const char *name); /* NULL if there is none */

/* As dd_key_find, for a name that a user typed at origin, in any letter case. */
const dd_key *dd_key_typed(const char *name, const char *origin, dd_error *err);

/* Fails unless some key is in this section. */
dd_status dd_section_check(const char *section, const char *origin, dd_error *err);

/* Whether the two are different ways to say one thing, so that only one can be set. */
bool dd_keys_compete(const dd_key *a, const dd_key *b);

/* What the key holds, such as "an integer in [1, 4]". */
dd_phrase dd_key_expects(const dd_key *key);

/* The value of one key. */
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
