/* lookup.c: questions to the key table. */
#include "input/keys.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

const dd_key *dd_key_find(const char *name)
{
    for (int k = 0; k < dd_key_count; k++)
        if (strcasecmp(dd_keys[k].name, name) == 0)
            return &dd_keys[k];
    return NULL;
}

/* A word list of the names of all keys, each up to the first character that is in `ends`, without repeats. */
static const char *list_names(char *list, size_t size, const char *ends)
{
    size_t used = 0;
    for (int k = 0; k < dd_key_count && used < size; k++) {
        int length = (int)strcspn(dd_keys[k].name, ends);
        if (k == 0 || strncmp(dd_keys[k].name, dd_keys[k - 1].name, length + 1) != 0)
            used += snprintf(list + used, size - used, "%s%.*s", k ? "|" : "", length, dd_keys[k].name);
    }
    return list;
}

const dd_key *dd_key_typed(const char *name, const char *origin, dd_error *err)
{
    const dd_key *key = dd_key_find(name);
    if (!key) {
        char names[8192];
        dd_phrase typed = dd_shown(name);
        dd_phrase hint = dd_suggestion(list_names(names, sizeof names, ""), dd_lower(typed.text));
        dd_fail(err, DD_BAD_INPUT, "%s: unknown key '%s'%s; --list-keys shows them all", origin, dd_shown(name).text,
                hint.text);
    }
    return key;
}

dd_status dd_section_check(const char *section, const char *origin, dd_error *err)
{
    char sections[256];
    if (dd_word_index(list_names(sections, sizeof sections, "."), section) >= 0)
        return DD_OK;
    return dd_fail(err, DD_BAD_INPUT, "%s: unknown section [%s]%s; use %s", origin, dd_shown(section).text,
                   dd_suggestion(sections, section).text, dd_word_choice(sections).text);
}

bool dd_keys_compete(const dd_key *a, const dd_key *b)
{
    return (a->instead && strcmp(a->instead, b->name) == 0) || (b->instead && strcmp(b->instead, a->name) == 0);
}

dd_phrase dd_key_expects(const dd_key *key)
{
    static const char *const nouns[] = {
        [DD_KEY_FORMULA] = "a formula",  [DD_KEY_NUMBER] = "a number",    [DD_KEY_NUMBERS] = "numbers",
        [DD_KEY_INTEGER] = "an integer", [DD_KEY_INTEGERS] = "integers",  [DD_KEY_WORD] = "",
        [DD_KEY_WORDS] = "any of ",      [DD_KEY_FLAG] = "true or false", [DD_KEY_TEXT] = "text"};
    char count[32] = "", range[64] = "";
    bool above = key->traits & DD_ABOVE, below = key->traits & DD_BELOW;
    if (key->most)
        snprintf(count, sizeof count, "%d or %d ", key->fewest, key->most);
    if (key->traits & DD_NONZERO)
        snprintf(range, sizeof range, ", %g or %g", key->high, key->low);
    else if (key->low < key->high && isfinite(key->high))
        snprintf(range, sizeof range, " in %c%g, %.10g%c", above ? '(' : '[', key->low, key->high, below ? ')' : ']');
    else if (key->low < key->high && isfinite(key->low))
        snprintf(range, sizeof range, " %s %g", above ? ">" : ">=", key->low);
    dd_phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s%s%s%.270s%s", count, nouns[key->type], range,
             dd_word_choice(key->words ? key->words : "").text, key->traits & DD_OR_AUTO ? ", or auto" : "");
    return phrase;
}
