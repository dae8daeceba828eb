/* value.c: the value of one key, read from text and checked against the table. */
#include "base/memory.h"
#include "input/expression.h"
#include "input/keys.h"

#include <float.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_TEXT = 4096 };

static dd_status expected(const dd_key *key, dd_error *err)
{
    return dd_fail(err, DD_BAD_INPUT, "expected %s", dd_key_expects(key).text);
}

static void append(dd_value *value, double item)
{
    DD_GROW(value->items, value->count + 1);
    value->items[value->count++] = item;
}

static dd_status read_number(dd_value *value, const dd_key *key, const char *text, dd_error *err)
{
    dd_dag graph = {0};
    dd_error cause = {0};
    int root = dd_dag_parse(&graph, text, &cause);
    bool constant = root >= 0 && !graph.mentioned;
    double number = constant ? graph.nodes[root].value : NAN;
    dd_dag_free(&graph);
    if (root < 0)
        return dd_fail(err, DD_BAD_INPUT, "expected %s; in '%s', %s", dd_key_expects(key).text, dd_shown(text).text,
                       cause.message);
    if (!isfinite(number))
        return dd_fail(err, DD_BAD_INPUT, "expected %s, but '%s' is not %s", dd_key_expects(key).text,
                       dd_shown(text).text, constant ? "finite" : "constant");
    if (key->type == DD_KEY_INTEGER || key->type == DD_KEY_INTEGERS) {
        const char *fraction = text + strspn(text, DD_DIGITS);
        if (*fraction == '.' && strlen(fraction) == 4 && strspn(fraction + 1, DD_DIGITS) == 3)
            return dd_fail(err, DD_BAD_INPUT, "the point in %s may part thousands; write an integer without it",
                           dd_shown(text).text);
        if (fabs(number - round(number)) > 4 * DBL_EPSILON * fabs(number)) /* 0.1*30 will do for 3 */
            return expected(key, err);
        number = round(number);
    }
    append(value, number);
    return DD_OK;
}

static dd_status read_word(dd_value *value, const dd_key *key, const char *word, dd_error *err)
{
    int index = dd_word_index(key->words, word);
    if (index < 0)
        return dd_fail(err, DD_BAD_INPUT, "unknown word '%s'%s; expected %s", dd_shown(word).text,
                       dd_suggestion(key->words, word).text, dd_key_expects(key).text);
    append(value, index);
    return DD_OK;
}

static dd_status read_flag(dd_value *value, const dd_key *key, dd_error *err)
{
    int index = dd_word_index("false|true|no|yes|off|on|0|1|.false.|.true.", dd_lower(value->text));
    if (index < 0)
        return expected(key, err);
    append(value, index % 2);
    dd_free(value->text);
    value->text = dd_copy_text(index % 2 ? "true" : "false");
    return DD_OK;
}

/* A comma, or an x that is not part of a name such as exp or max. c is never the first character of the list. */
static bool is_separator(const char *c)
{
    return *c == ',' || ((*c == 'x' || *c == 'X') && !dd_is_letter(c[-1]) && !dd_is_letter(c[1]));
}

/* Where the item of a list that begins at c ends. Blanks end it unless an operator spans them: "2 * pi" and "1 - 1"
 * are one item, and "1 -1" is two. */
static const char *item_end(const char *c)
{
    for (int depth = 0; *c && (depth > 0 || *c != ',');) {
        depth += (*c == '(') - (*c == ')');
        const char *last = c, *next = dd_skip_blanks(c + 1);
        bool spanned = strchr("+-*/^", *last) || (*next && strchr("*/^", *next)) ||
                       ((*next == '+' || *next == '-') && dd_is_blank(next[1]));
        if (depth <= 0 && (is_separator(next) || (next > last + 1 && !spanned)))
            return last + 1;
        c = next;
    }
    return c;
}

static dd_status read_list(dd_value *value, const dd_key *key, dd_error *err)
{
    int tight_commas = 0; /* those between two digits */
    for (const char *c = value->text; *c;) {
        const char *end = item_end(c);
        if (end == c)
            return dd_fail(err, DD_BAD_INPUT, "an item is missing before a comma");
        char *item = memcpy(dd_zeros(end - c + 1, 1), c, end - c);
        dd_status status = key->words ? read_word(value, key, item, err) : read_number(value, key, item, err);
        dd_free(item);
        if (status != DD_OK)
            return status;
        bool between_digits = dd_is_digit(end[-1]) && (*end == ',' || *end == ' ') && dd_is_digit(end[1]);
        if (between_digits && end[1] == '0' && dd_is_digit(end[2]))
            return dd_fail(err, DD_BAD_INPUT,
                           "an item with a leading zero may be the rest of a number; write numbers as 0.05 or 1024");
        tight_commas += between_digits && *end == ',';
        c = dd_skip_blanks(end);
        if (is_separator(c)) {
            if (*c != ',' && !c[1])
                return dd_fail(err, DD_BAD_INPUT, "an item is missing after the x");
            c = dd_skip_blanks(c + 1);
        }
    }
    /* "0,1,0,1" and "64,64" can only be lists. "0 0,5" and "0,5" may hold a decimal comma. */
    bool mixed = tight_commas < value->count - 1, lone = key->type == DD_KEY_NUMBERS && value->count == 2;
    if (tight_commas && !strchr(value->text, '.') && (mixed || lone))
        return dd_fail(err, DD_BAD_INPUT,
                       "a comma between digits may be a decimal comma or part two items; write numbers as 0.5 or "
                       "1024, and put a space between items");
    return DD_OK;
}

static void spell_integers(dd_value *value)
{
    enum { WIDTH = 25 };
    dd_free(value->text);
    char *end = value->text = dd_zeros(value->count + 1, WIDTH + 1);
    for (int i = 0; i < value->count; i++)
        end += snprintf(end, WIDTH + 1, i ? " %.17g" : "%.17g", value->items[i]);
}

dd_status dd_value_read(dd_value *value, const dd_key *key, const char *text, dd_error *err)
{
    *value = (dd_value){.text = dd_copy_text(text)};
    switch (key->type) {
    case DD_KEY_FORMULA:
        dd_formula_free(dd_formula_parse(text, err));
        return err->status;
    case DD_KEY_NUMBER:
    case DD_KEY_INTEGER:
        if (strcasecmp(text, "auto") != 0)
            return read_number(value, key, text, err);
        dd_lower(value->text);
        append(value, NAN);
        return DD_OK;
    case DD_KEY_INTEGERS:
        if (read_list(value, key, err) != DD_OK)
            return DD_BAD_INPUT;
        spell_integers(value);
        return DD_OK;
    case DD_KEY_NUMBERS:
        return read_list(value, key, err);
    case DD_KEY_WORDS:
        dd_lower(value->text);
        return read_list(value, key, err);
    case DD_KEY_WORD:
        return read_word(value, key, dd_lower(value->text), err);
    case DD_KEY_FLAG:
        return read_flag(value, key, err);
    default:
        return strlen(text) <= LONGEST_TEXT
                   ? DD_OK
                   : dd_fail(err, DD_BAD_INPUT, "longer than the limit of %d bytes", LONGEST_TEXT);
    }
}

dd_status dd_value_check(const dd_value *value, const dd_key *key, dd_error *err)
{
    if (key->most && value->count != key->fewest && value->count != key->most)
        return dd_fail(err, DD_BAD_INPUT, "expected %s, but found %d", dd_key_expects(key).text, value->count);
    for (int i = 0; key->low < key->high && i < value->count; i++) {
        double item = value->items[i];
        bool inside = (key->traits & DD_ABOVE ? item > key->low : item >= key->low) &&
                      (key->traits & DD_BELOW ? item < key->high : item <= key->high) &&
                      !(key->traits & DD_NONZERO && item == 0);
        if (!inside && !(isnan(item) && key->traits & DD_OR_AUTO))
            return expected(key, err);
    }
    return DD_OK;
}

void dd_value_free(dd_value *value)
{
    DD_FREE_ALL(value->text, value->items);
    *value = (dd_value){0};
}
