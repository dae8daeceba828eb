#include "output/json.h"

#include "base/text.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* A byte that is not part of valid UTF-8 is read as Latin-1. */
static void put_string(FILE *out, const char *text)
{
    fputc('"', out);
    while (*text) {
        int length = (unsigned char)*text < ' ' ? 0 : dd_utf8_length(text);
        if (length == 0)
            fprintf(out, "\\u%04x", (unsigned char)*text);
        else
            fprintf(out, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", length, text);
        text += DD_MAX(length, 1);
    }
    fputc('"', out);
}

static void begin_value(dd_json *json, const char *name)
{
    if (json->needs_comma)
        fputc(',', json->out);
    if (json->depth > 0 && !json->open[json->depth].one_line)
        fprintf(json->out, "\n%*s", 2 * json->depth, "");
    else if (json->needs_comma)
        fputc(' ', json->out);
    if (name) {
        put_string(json->out, name);
        fputs(": ", json->out);
    }
    json->needs_comma = true;
}

void dd_json_begin(dd_json *json, const char *name, dd_json_kind kind)
{
    assert(json->depth + 1 < DD_LENGTH(json->open));
    bool list = kind == DD_JSON_LIST || kind == DD_JSON_LINE_LIST;
    begin_value(json, name);
    fputc(list ? '[' : '{', json->out);
    json->depth++;
    json->open[json->depth].closer = list ? ']' : '}';
    json->open[json->depth].one_line = kind == DD_JSON_LINE_OBJECT || kind == DD_JSON_LINE_LIST;
    json->needs_comma = false;
}

void dd_json_end(dd_json *json)
{
    if (json->needs_comma && !json->open[json->depth].one_line)
        fprintf(json->out, "\n%*s", 2 * (json->depth - 1), "");
    fputc(json->open[json->depth].closer, json->out);
    json->needs_comma = true;
    if (--json->depth == 0)
        fputc('\n', json->out);
}

void dd_json_flag(dd_json *json, const char *name, bool value)
{
    begin_value(json, name);
    fputs(value ? "true" : "false", json->out);
}

void dd_json_number(dd_json *json, const char *name, double value)
{
    char word[32] = "null";
    for (int digits = 15; isfinite(value) && digits <= 17; digits++) {
        snprintf(word, sizeof word, "%.*g", digits, value);
        if (strtod(word, NULL) == value)
            break;
    }
    begin_value(json, name);
    fputs(value == 0 && signbit(value) ? "-0.0" : word, json->out);
}

void dd_json_integer(dd_json *json, const char *name, dd_global value)
{
    begin_value(json, name);
    fprintf(json->out, "%" PRId64, value);
}

void dd_json_text(dd_json *json, const char *name, const char *text)
{
    begin_value(json, name);
    if (text)
        put_string(json->out, text);
    else
        fputs("null", json->out);
}
