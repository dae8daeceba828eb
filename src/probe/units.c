#include "probe/units.h"

#include "base/types.h"

#include <math.h>
#include <stdio.h>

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
