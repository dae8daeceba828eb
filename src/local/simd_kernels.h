/* simd_kernels.h: the one source of the tuned kernels, included once per instruction set. The includer defines
 *
 *   TABLE, NAME             the table to define, and its name
 *   SINGLE                  its twin with one lane, or NULL
 *   KERNEL, INLINE          how to declare a function for that instruction set
 *   vec, WIDTH              a register of so many doubles
 *   TILE_COLUMNS, UPDATE_COLUMNS   how many columns of an update fit in the registers
 *   splat, larger           one value in all lanes; a > b ? a : b in each
 *   load, store             of the first count lanes, 1 <= count <= WIDTH; the others load as zero
 *   minus_product           c - a b
 *   transpose               of WIDTH registers, in place
 *
 * An INLINE function that is called with constant bounds unrolls, and its arrays become registers. */
#include <math.h>
#include <string.h>

#include "local/simd_loops.h"

#include "local/simd_factor.h"
#include "local/simd_lanes_solve.h"
#include "local/simd_solve.h"

#include "local/simd_lanes_factor.h"

const dd_kernels TABLE = {.name = NAME,
                          .update = update,
                          .divide = divide,
                          .cholesky = cholesky,
                          .lu = lu,
                          .add = add,
                          .subtract = subtract,
                          .subtract_transposed = subtract_transposed,
                          .forward = forward,
                          .backward = backward,
                          .lanes = WIDTH,
                          .single = SINGLE,
                          .factorise_lanes = factorise_lanes,
                          .solve_lanes = solve_lanes};
