/* First interface data that have all frequencies, and are the same on any ranks. */
#include "papers/papers.h"

#include "base/memory.h"

typedef struct {
    dd_extension extension;
    dd_robin *robin;
} random_guess;

/* A number in [-1, 1) from a key, by the mixing function of SplitMix64 (Steele, Lea and Flood). */
static double uniform(uint64_t z)
{
    z += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return (double)((z ^ z >> 31) >> 11) / 0x1p52 - 1;
}

/* g = rho W xi, where xi depends only on the facet's point, the side of it, and the slot. */
static void guess(dd_robin *robin, int s)
{
    const dd_model *model = &robin->transmission.instance.ctx->model;
    const dd_slots *slots = model->layout.slots;
    const dd_indices *data = dd_indices_of(&robin->traces.sides, s);
    dd_box points = dd_closure(model->fe.dim, model->layout.grid->cells);
    uint64_t stride = model->fe.dim == 2 ? 8 : 32;
    for (int side = 0; side < 6; side++)
        for (dd_local k = data->side[side]; k < data->side[side + 1]; k++) {
            dd_place place = dd_matrix_place(&model->matrix, s, data->column[k]);
            int point[3], mode = place.slot - slots->first[slots->kind[place.slot]];
            dd_place_point(slots, place, point);
            uint64_t key = ((uint64_t)dd_box_index(&points, point) * 2 + (side % 2 == 0)) * stride + mode;
            dd_global datum = robin->transmission.data->start[s] + k;
            robin->transmission.g[datum] = robin->rho[datum] * robin->traces.w.values[s][k] * uniform(key);
        }
}

static void prepare(dd_extension *self)
{
    dd_robin *robin = ((random_guess *)self)->robin;
    if (!robin->transmission.from_zero)
        return;
    for (int s = 0; s < robin->transmission.data->count; s++)
        guess(robin, s);
    robin->transmission.from_zero = false;
    robin->transmission.guessed = true;
}

void dd_guess_randomly(dd_robin *robin)
{
    random_guess *variation = dd_alloc(1, sizeof *variation);
    *variation = (random_guess){{.prepare = prepare}, robin};
    robin->transmission.instance.variation = &variation->extension;
}
