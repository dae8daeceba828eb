/* roofline.h: the machine's two ceilings, measured on all ranks and threads at once. */
#ifndef DD_ROOFLINE_H
#define DD_ROOFLINE_H

typedef struct {
    double bandwidth, peak; /* bytes and flops per second, of the whole job; NAN if not measured */
} dd_roofline;

void dd_roofline_measure(void); /* collective */
dd_roofline dd_roofline_measured(void);

#endif
