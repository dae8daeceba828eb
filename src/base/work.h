/* work.h: modelled flops and bytes, counted where the work is done and collected by the region that is open.
 * Whole numbers add exactly, so the totals do not depend on how threads share the work. */
#ifndef DD_WORK_H
#define DD_WORK_H

typedef struct {
    double flops, bytes;
} dd_work;

/* By any thread of one team. */
void dd_count_work(double flops, double bytes);

/* Outside parallel regions: what all threads have counted since the last call. */
dd_work dd_collect_work(void);

#endif
