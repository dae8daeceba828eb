/* units.h: a measured figure as people read it. */
#ifndef DD_UNITS_H
#define DD_UNITS_H

/* Returned by value, so that .text can be an argument of printf. */
typedef struct {
    char text[48];
} dd_phrase;

/* Three digits and a decimal prefix: "1.25 GB"; "-" if the value is not finite. */
dd_phrase dd_in_units(double value, const char *unit);

#endif
