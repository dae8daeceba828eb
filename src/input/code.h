/* code.h: a compiled formula. Each step works on a whole block of grid points, or on just one axis of the block if
 * its value depends on no other, or on one point if it depends on t alone. */
#ifndef DD_CODE_H
#define DD_CODE_H

#include "input/formula.h"
#include "input/operation.h"

/* The points at which a value is held. The first three are the axes. */
typedef enum { DD_ALONG_X, DD_ALONG_Y, DD_ALONG_Z, DD_UNIFORM, DD_BLOCK } dd_extent;

typedef struct {
    int slot; /* an array of the workspace; if negative, constant number -1 - slot */
    dd_extent extent;
} dd_place;

typedef struct {
    dd_op op;
    dd_place result, operand[3]; /* the result never shares a slot with an operand */
} dd_step;

struct dd_formula {
    dd_step *steps;
    double (*constants)[DD_LANES]; /* each repeated across the lanes */
    int step_count, constant_count, slot_count;
    dd_place result; /* uniform, or over the block */
    unsigned uses;
};

#endif
