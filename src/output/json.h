/* json.h: a streaming JSON writer. A name is NULL for an item of a list, and for the outermost object. */
#ifndef DD_JSON_H
#define DD_JSON_H

#include "base/types.h"

#include <stdio.h>

/* Start from {.out = stream}. */
typedef struct {
    FILE *out;
    int depth;
    bool needs_comma;
    struct {
        char closer;
        bool one_line;
    } open[8];
} dd_json;

typedef enum { DD_JSON_OBJECT, DD_JSON_LIST, DD_JSON_LINE_OBJECT, DD_JSON_LINE_LIST } dd_json_kind;

void dd_json_begin(dd_json *json, const char *name, dd_json_kind kind);
void dd_json_end(dd_json *json);

/* The fewest of 15 to 17 digits that read back exactly; null if not finite. */
void dd_json_number(dd_json *json, const char *name, double value);
void dd_json_integer(dd_json *json, const char *name, dd_global value);
void dd_json_flag(dd_json *json, const char *name, bool value);
void dd_json_text(dd_json *json, const char *name, const char *text); /* null for NULL */

#endif
