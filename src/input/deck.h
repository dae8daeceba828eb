/* deck.h: INI files. One rank loads the bytes; all parse them. */
#ifndef DD_DECK_H
#define DD_DECK_H

#include "input/config.h"

/* The whole file, to be released with dd_free; NULL on failure. */
char *dd_deck_load(const char *path, size_t *length, dd_error *err);

/* Decodes the bytes and sets each key. path only names the deck in messages. */
dd_status dd_deck_parse(dd_config *config, const char *path, const char *bytes, size_t length, dd_error *err);

#endif
