/* box.h: boxes of integer triples. In 2D the third index is always 0. */
#ifndef DD_BOX_H
#define DD_BOX_H

#include "base/types.h"

typedef struct {
    int lo[3], hi[3]; /* hi is excluded */
} dd_box;

static inline int dd_box_side(const dd_box *box, int d)
{
    return DD_MAX(box->hi[d] - box->lo[d], 0);
}

static inline dd_global dd_box_size(const dd_box *box)
{
    return (dd_global)dd_box_side(box, 0) * dd_box_side(box, 1) * dd_box_side(box, 2);
}

static inline bool dd_box_is_empty(const dd_box *box)
{
    return box->hi[0] <= box->lo[0] || box->hi[1] <= box->lo[1] || box->hi[2] <= box->lo[2];
}

static inline bool dd_box_holds(const dd_box *box, const int at[3])
{
    for (int d = 0; d < 3; d++)
        if (at[d] < box->lo[d] || at[d] >= box->hi[d])
            return false;
    return true;
}

static inline dd_box dd_box_meet(dd_box a, dd_box b)
{
    for (int d = 0; d < 3; d++) {
        a.lo[d] = DD_MAX(a.lo[d], b.lo[d]);
        a.hi[d] = DD_MIN(a.hi[d], b.hi[d]);
    }
    return a;
}

/* Grown by layers on every side, and cut off at limit. */
static inline dd_box dd_box_grow(dd_box box, int layers, dd_box limit)
{
    for (int d = 0; d < 3; d++) {
        box.lo[d] -= DD_MIN(layers, box.lo[d] - limit.lo[d]);
        box.hi[d] += DD_MIN(layers, limit.hi[d] - box.hi[d]);
    }
    return box;
}

static inline dd_box dd_box_of(const int at[3])
{
    return (dd_box){{at[0], at[1], at[2]}, {at[0] + 1, at[1] + 1, at[2] + 1}};
}

/* The outermost layers at a side: side 2d is the low end of axis d, and 2d + 1 its high end. */
static inline dd_box dd_box_layers(dd_box box, int side, int layers)
{
    int d = side / 2;
    if (side % 2)
        box.lo[d] = DD_MAX(box.lo[d], box.hi[d] - layers);
    else
        box.hi[d] = DD_MIN(box.hi[d], box.lo[d] + layers);
    return box;
}

/* Takes the outermost layer at a side off the box, and returns it. */
static inline dd_box dd_box_peel(dd_box *box, int side)
{
    dd_box layer = dd_box_layers(*box, side, 1);
    *box = dd_box_layers(*box, side ^ 1, dd_box_side(box, side / 2) - 1);
    return layer;
}

static inline bool dd_box_touches(const dd_box *box, const dd_box *outer, int side)
{
    return side % 2 ? box->hi[side / 2] >= outer->hi[side / 2] : box->lo[side / 2] <= outer->lo[side / 2];
}

/* The place of a triple in the box, x running fastest, and the triple at a place. */
static inline dd_global dd_box_index(const dd_box *box, const int at[3])
{
    dd_global row = at[1] - box->lo[1] + (dd_global)(box->hi[1] - box->lo[1]) * (at[2] - box->lo[2]);
    return at[0] - box->lo[0] + (box->hi[0] - box->lo[0]) * row;
}

static inline void dd_box_at(const dd_box *box, dd_global index, int at[3])
{
    for (int d = 0; d < 3; d++) {
        dd_global side = DD_MAX(box->hi[d] - box->lo[d], 1);
        at[d] = box->lo[d] + (int)(index % side);
        index /= side;
    }
}

static inline void dd_box_advance(const dd_box *box, int at[3])
{
    if (++at[0] < box->hi[0])
        return;
    at[0] = box->lo[0];
    if (++at[1] < box->hi[1])
        return;
    at[1] = box->lo[1];
    at[2]++;
}

/* Declares int at[3], which runs through the box (an lvalue) in the order of dd_box_index. */
#define DD_FOR_BOX(at, box)                                                                            \
    for (int(at)[3] = {(box).lo[0], (box).lo[1], dd_box_is_empty(&(box)) ? (box).hi[2] : (box).lo[2]}; \
         (at)[2] < (box).hi[2]; dd_box_advance(&(box), at))

#endif
