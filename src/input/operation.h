/* operation.h: what formulas are made of, and the value of each operation. */
#ifndef DD_OPERATION_H
#define DD_OPERATION_H

#include "base/simd.h"

#include <math.h>

// clang-format off
typedef enum {
    /* no operand */
    DD_OP_X, DD_OP_Y, DD_OP_Z, DD_OP_T, DD_OP_CONSTANT,
    /* one */
    DD_OP_NEGATE, DD_OP_ABS, DD_OP_SQRT, DD_OP_FLOOR, DD_OP_EXP, DD_OP_LOG, DD_OP_SIN, DD_OP_COS, DD_OP_TAN,
    DD_OP_ATAN, DD_OP_SINH, DD_OP_COSH, DD_OP_TANH, DD_OP_ERF,
    DD_OP_SPREAD, /* only in compiled code: from the points of one axis to those of a block */
    /* two */
    DD_OP_ADD, DD_OP_SUBTRACT, DD_OP_MULTIPLY, DD_OP_DIVIDE, DD_OP_POWER, DD_OP_ATAN2, DD_OP_MIN, DD_OP_MAX,
    DD_OP_LESS, DD_OP_AT_MOST, DD_OP_EQUAL, DD_OP_UNEQUAL, DD_OP_AND, DD_OP_OR,
    DD_OP_CHAIN, /* a b, but 0 wherever b is: the chain rule where the inner function stands still */
    /* three */
    DD_OP_IF
} dd_op;
// clang-format on

static inline int dd_arity(dd_op op)
{
    return (op >= DD_OP_NEGATE) + (op >= DD_OP_ADD) + (op >= DD_OP_IF);
}

DD_INLINE double dd_operate(dd_op op, double a, double b, double c)
{
    // clang-format off
    switch (op) {
    case DD_OP_NEGATE:   return -a;
    case DD_OP_ABS:      return fabs(a);
    case DD_OP_SQRT:     return sqrt(a);
    case DD_OP_FLOOR:    return floor(a);
    case DD_OP_EXP:      return exp(a);
    case DD_OP_LOG:      return log(a);
    case DD_OP_SIN:      return sin(a);
    case DD_OP_COS:      return cos(a);
    case DD_OP_TAN:      return tan(a);
    case DD_OP_ATAN:     return atan(a);
    case DD_OP_SINH:     return sinh(a);
    case DD_OP_COSH:     return cosh(a);
    case DD_OP_TANH:     return tanh(a);
    case DD_OP_ERF:      return erf(a);
    case DD_OP_ADD:      return a + b;
    case DD_OP_SUBTRACT: return a - b;
    case DD_OP_MULTIPLY: return a * b;
    case DD_OP_DIVIDE:   return a / b;
    case DD_OP_POWER:    return pow(a, b);
    case DD_OP_ATAN2:    return atan2(a, b);
    case DD_OP_MIN:      return ((a < b) | (a != a)) ? a : b; /* unlike fmin, this does not hide a NaN */
    case DD_OP_MAX:      return ((a > b) | (a != a)) ? a : b;
    case DD_OP_LESS:     return a < b ? 1.0 : 0.0;
    case DD_OP_AT_MOST:  return a <= b ? 1.0 : 0.0;
    case DD_OP_EQUAL:    return a == b ? 1.0 : 0.0;
    case DD_OP_UNEQUAL:  return a != b ? 1.0 : 0.0;
    case DD_OP_AND:      return ((a != 0) & (b != 0)) ? 1.0 : 0.0;
    case DD_OP_OR:       return ((a != 0) | (b != 0)) ? 1.0 : 0.0;
    case DD_OP_CHAIN:    return (b == 0 ? b : a) * b;
    case DD_OP_IF:       return a != 0 ? b : c;
    default:             return a;
    }
    // clang-format on
}

#endif
