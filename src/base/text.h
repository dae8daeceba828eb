/* text.h: reading what users type, and wording what they are told. A word list is a string such as "a|b|c". */
#ifndef DD_TEXT_H
#define DD_TEXT_H

#include "base/types.h"

/* Part of a message, returned by value so that `dd_shown(word).text` can be an argument. */
typedef struct {
    char text[400];
} dd_phrase;

#define DD_DIGITS "0123456789"

/* ASCII only, whatever the locale. */
static inline bool dd_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline bool dd_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool dd_is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

const char *dd_skip_blanks(const char *text);
char *dd_trim(char *text);  /* in place; returns the new start */
char *dd_lower(char *text); /* in place; returns text */

/* The bytes of the character that text begins with: 0 unless it is valid UTF-8, and for the second also 0 for a
 * control character other than tab. */
int dd_utf8_length(const char *text);
int dd_character_length(const char *text);

/* The quote that closes the one at text[0], or NULL. Between them a doubled quote stands for itself. */
const char *dd_closing_quote(const char *text);

/* text, cut short if it is long, with any unprintable byte as \xNN. */
dd_phrase dd_shown(const char *text);

/* Three digits and a decimal prefix: "1.25 GB"; "-" if the value is not finite. */
dd_phrase dd_in_units(double value, const char *unit);

int dd_word_index(const char *list, const char *word);       /* -1 if it is not there */
dd_phrase dd_word_choice(const char *list);                  /* "a, b or c" */
dd_phrase dd_suggestion(const char *list, const char *word); /* " (did you mean b?)", or "" if none is near */

#endif
