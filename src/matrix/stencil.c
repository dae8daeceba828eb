#include "matrix/stencil.h"

#include "base/memory.h"

#include <stdlib.h>

static int *position_of(const dd_stencil *stencil, dd_place a, dd_place b)
{
    int step[3] = {b.step[0] - a.step[0], b.step[1] - a.step[1], b.step[2] - a.step[2]};
    dd_global row = a.slot * dd_box_size(&stencil->steps) + dd_box_index(&stencil->steps, step);
    return &stencil->position[row * stencil->slots->count + b.slot];
}

void dd_stencil_open(dd_stencil *stencil, const dd_slots *slots, int dim, int radius)
{
    *stencil = (dd_stencil){.slots = slots, .steps = {.hi = {1, 1, 1}}};
    for (int d = 0; d < dim; d++) {
        stencil->steps.lo[d] = -radius;
        stencil->steps.hi[d] = radius + 1;
    }
    DD_NEW(stencil->position, dd_box_size(&stencil->steps) * slots->count * slots->count);
    for (int slot = 0; slot < slots->count; slot++)
        dd_stencil_couple(stencil, (dd_place){.slot = slot}, (dd_place){.slot = slot});
}

void dd_stencil_couple(dd_stencil *stencil, dd_place a, dd_place b)
{
    *position_of(stencil, a, b) = *position_of(stencil, b, a) = 1;
}

void dd_stencil_close(dd_stencil *stencil)
{
    const dd_slots *slots = stencil->slots;
    int count = 0;
    for (int a = 0; a < slots->count; a++) {
        DD_FOR_BOX (step, stencil->steps)
            for (int b = 0; b < slots->count; b++) {
                dd_place to = {{step[0], step[1], step[2]}, b};
                int *position = position_of(stencil, (dd_place){.slot = a}, to), point[3];
                *position = *position ? count - stencil->start[a] : -1;
                if (*position < 0)
                    continue;
                DD_GROW(stencil->entry, count + 1);
                stencil->entry[count++] = to;
                dd_place_point(slots, to, point);
                for (int d = 0; d < 3; d++)
                    stencil->reach = DD_MAX(stencil->reach, abs(point[d] - (slots->kind[a] >> d & 1)));
            }
        stencil->start[a + 1] = count;
    }
}

int dd_stencil_find(const dd_stencil *stencil, dd_place a, dd_place b)
{
    return *position_of(stencil, a, b);
}
