#include "output/escape.h"

#include <string.h>

/* The bytes of the printable character that starts here; 0 for a control character or invalid UTF-8. */
static int character_length(const char *text)
{
    static const uint32_t SMALLEST[] = {0, 0, 0x80, 0x800, 0x10000}; /* a longer form than needed is invalid */
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0xc0 || byte[0] >= 0xf8)
        return byte[0] >= 0x20 && byte[0] < 0x80;
    int length = byte[0] < 0xe0 ? 2 : byte[0] < 0xf0 ? 3 : 4;
    uint32_t code = byte[0] & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((byte[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (byte[i] & 0x3fU);
    }
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code >= SMALLEST[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void dd_put_json_string(FILE *out, const char *text)
{
    fputc('"', out);
    while (*text) {
        int length = character_length(text);
        if (length == 0)
            fprintf(out, "\\u%04x", (unsigned char)*text);
        else
            fprintf(out, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", length, text);
        text += DD_MAX(length, 1);
    }
    fputc('"', out);
}

bool dd_fits_xml(const char *text)
{
    while (character_length(text) > 0)
        text += character_length(text);
    return *text == '\0';
}

void dd_put_xml(FILE *out, const char *text)
{
    for (; *text; text++)
        if (strchr("&<>\"", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
}
