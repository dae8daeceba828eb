#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_SHOWN = 72, LONGEST_WORD = 63 };
enum { SWAP = 1, EDIT = 2, ABBREVIATION = 3 }; /* the costs of slips */

const char *dd_skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

char *dd_trim(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && dd_is_blank(text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

char *dd_lower(char *text)
{
    for (char *c = text; *c; c++)
        if (*c >= 'A' && *c <= 'Z')
            *c += 'a' - 'A';
    return text;
}

int dd_utf8_length(const char *text)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000}; /* a longer form than needed is invalid */
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0xc0 || byte[0] >= 0xf8)
        return byte[0] < 0x80;
    int length = byte[0] < 0xe0 ? 2 : byte[0] < 0xf0 ? 3 : 4;
    uint32_t code = byte[0] & (0x7f >> length);
    for (int i = 1; i < length; i++) {
        if ((byte[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (byte[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

int dd_character_length(const char *text)
{
    const unsigned char *byte = (const unsigned char *)text;
    bool control = byte[0] < ' ' || byte[0] == 0x7f || (byte[0] == 0xc2 && byte[1] < 0xa0);
    return control && byte[0] != '\t' ? 0 : dd_utf8_length(text);
}

const char *dd_closing_quote(const char *text)
{
    const char *quote = strchr(text + 1, text[0]);
    while (quote && quote[1] == text[0])
        quote = strchr(quote + 2, text[0]);
    return quote;
}

dd_phrase dd_shown(const char *text)
{
    dd_phrase shown = {""};
    int used = 0;
    while (*text && used < LONGEST_SHOWN) {
        int length = dd_character_length(text);
        used += length ? snprintf(shown.text + used, 5, "%.*s", length, text)
                       : snprintf(shown.text + used, 5, "\\x%02x", (unsigned char)*text);
        text += DD_MAX(length, 1);
    }
    if (*text)
        snprintf(shown.text + used, 4, "...");
    return shown;
}

dd_phrase dd_in_units(double value, const char *unit)
{
    static const char *const PREFIXES[] = {"", "k", "M", "G", "T", "P", "E"};
    dd_phrase phrase = {"-"};
    int p = 0;
    for (; fabs(value) >= 999.5 && p + 1 < DD_LENGTH(PREFIXES); p++)
        value /= 1000;
    if (isfinite(value))
        snprintf(phrase.text, sizeof phrase.text, "%.3g%s%s%s", value, p > 0 || *unit ? " " : "", PREFIXES[p], unit);
    return phrase;
}

/* Copies out the first word of the list and steps over it; false at the end. */
static bool next_word(const char **list, char word[LONGEST_WORD + 1])
{
    int length = (int)strcspn(*list, "|");
    snprintf(word, LONGEST_WORD + 1, "%.*s", length, *list);
    *list += length + ((*list)[length] == '|');
    return length > 0;
}

int dd_word_index(const char *list, const char *word)
{
    char listed[LONGEST_WORD + 1];
    for (int index = 0; next_word(&list, listed); index++)
        if (strcmp(listed, word) == 0)
            return index;
    return -1;
}

dd_phrase dd_word_choice(const char *list)
{
    dd_phrase choice = {""};
    char word[LONGEST_WORD + 1];
    for (size_t used = 0; used < sizeof choice.text && next_word(&list, word);) {
        const char *separator = *list ? ", " : " or ";
        used += snprintf(choice.text + used, sizeof choice.text - used, "%s%s", used ? separator : "", word);
    }
    return choice;
}

/* The cheapest way to turn typed into word by insertions, deletions, changes and swaps of neighbours. Swaps, and
 * leaving out the end of the word as in "tol", are the likelier slips and cost less. */
static int distance(const char *typed, const char *word)
{
    int m = (int)strlen(typed), n = (int)strlen(word);
    int d[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (int i = 0; i <= m; i++)
        for (int j = 0; j <= n; j++) {
            d[i][j] = EDIT * (i + j);
            if (i > 0 && j > 0)
                d[i][j] = DD_MIN(d[i - 1][j - 1] + EDIT * (typed[i - 1] != word[j - 1]),
                                 DD_MIN(d[i - 1][j], d[i][j - 1]) + EDIT);
            if (i > 1 && j > 1 && typed[i - 1] == word[j - 2] && typed[i - 2] == word[j - 1])
                d[i][j] = DD_MIN(d[i][j], d[i - 2][j - 2] + SWAP);
        }
    return m >= 3 && strncmp(typed, word, m) == 0 ? DD_MIN(d[m][n], ABBREVIATION) : d[m][n];
}

static const char *after_dot(const char *name)
{
    const char *dot = strchr(name, '.');
    return dot ? dot + 1 : name;
}

dd_phrase dd_suggestion(const char *list, const char *word)
{
    dd_phrase suggestion = {""};
    char listed[LONGEST_WORD + 1];
    int best = EDIT * ((int)strlen(after_dot(word)) / 3 + 2);
    while (strlen(word) > 1 && strlen(word) <= LONGEST_WORD && next_word(&list, listed)) {
        int whole = distance(word, listed), in_another_section = distance(after_dot(word), after_dot(listed)) + SWAP;
        if (DD_MIN(whole, in_another_section) < best) {
            best = DD_MIN(whole, in_another_section);
            snprintf(suggestion.text, sizeof suggestion.text, " (did you mean %s?)", listed);
        }
    }
    return suggestion;
}
