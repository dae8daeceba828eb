/* tables.h: the summary's tables, with a row for each region that was entered. */
#ifndef DD_TABLES_H
#define DD_TABLES_H

#include "output/figures.h"

enum { DD_LABEL = 15 }; /* the width of the summary's first column */

void dd_put_region_table(FILE *out, const dd_figures *f);
void dd_put_counter_tables(FILE *out, const dd_figures *f);

#endif
