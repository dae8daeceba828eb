/* escape.h: users' text, made safe for the formats that carry it. */
#ifndef DD_ESCAPE_H
#define DD_ESCAPE_H

#include "base/types.h"

#include <stdio.h>

/* In quotes, as valid UTF-8: a byte that is not part of a valid sequence is read as Latin-1. */
void dd_put_json_string(FILE *out, const char *text);

/* XML cannot hold control characters or stray bytes at all, so ask first. */
bool dd_fits_xml(const char *text);
void dd_put_xml(FILE *out, const char *text);

#endif
