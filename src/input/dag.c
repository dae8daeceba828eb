/* dag.c: the nodes of expressions, each simplified and made only once. */
#include "base/memory.h"
#include "input/expression.h"

#include <string.h>

enum { LARGEST_PRODUCT = 16 }; /* whole powers up to this one are multiplied out */

void dd_dag_free(dd_dag *graph)
{
    DD_FREE_ALL(graph->nodes, graph->buckets);
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* The bucket that holds the node, or the empty one where it belongs. */
static int *bucket_of(const dd_dag *graph, const dd_dag_node *node)
{
    uint64_t hash = bits_of(node->value) + node->op;
    for (int i = 0; i < 3; i++)
        hash = ((hash ^ hash >> 32) + (uint32_t)node->operand[i]) * 0x9e3779b97f4a7c15;
    for (hash >>= 32;; hash++) {
        int *bucket = &graph->buckets[hash & (graph->bucket_count - 1)];
        const dd_dag_node *held = *bucket ? &graph->nodes[*bucket - 1] : NULL;
        if (!held || (held->op == node->op && bits_of(held->value) == bits_of(node->value) &&
                      memcmp(held->operand, node->operand, sizeof node->operand) == 0))
            return bucket;
    }
}

static int intern(dd_dag *graph, dd_dag_node node)
{
    if (2 * graph->count >= graph->bucket_count) {
        dd_free(graph->buckets);
        graph->bucket_count = DD_MAX(2 * graph->bucket_count, 32);
        DD_NEW(graph->buckets, graph->bucket_count);
        DD_GROW(graph->nodes, graph->bucket_count / 2);
        for (int i = 0; i < graph->count; i++)
            *bucket_of(graph, &graph->nodes[i]) = i + 1;
    }
    int *bucket = bucket_of(graph, &node);
    if (!*bucket) {
        graph->nodes[graph->count++] = node;
        *bucket = graph->count;
    }
    return *bucket - 1;
}

int dd_dag_constant(dd_dag *graph, double value)
{
    return intern(graph, (dd_dag_node){DD_OP_CONSTANT, {-1, -1, -1}, value, 0});
}

/* NAN unless the node is a constant. */
static double value_of(const dd_dag *graph, int node)
{
    return node >= 0 && graph->nodes[node].op == DD_OP_CONSTANT ? graph->nodes[node].value : NAN;
}

static int whole_power(dd_dag *graph, int base, int exponent)
{
    if (exponent < 0)
        return dd_dag_binary(graph, DD_OP_DIVIDE, dd_dag_constant(graph, 1), whole_power(graph, base, -exponent));
    if (exponent == 0)
        return dd_dag_constant(graph, 1);
    int half = whole_power(graph, base, exponent / 2), square = dd_dag_binary(graph, DD_OP_MULTIPLY, half, half);
    return exponent % 2 ? dd_dag_binary(graph, DD_OP_MULTIPLY, square, base) : square;
}

/* A simpler node with the value of op(a, b, c), or -1. */
static int simplify(dd_dag *graph, dd_op op, int a, int b, int c)
{
    double first = value_of(graph, a), second = value_of(graph, b);
    switch (op) {
    case DD_OP_NEGATE:
        return graph->nodes[a].op == DD_OP_NEGATE ? graph->nodes[a].operand[0] : -1;
    case DD_OP_ADD:
        return first == 0 ? b : second == 0 ? a : -1;
    case DD_OP_SUBTRACT:
        return first == 0 ? dd_dag_unary(graph, DD_OP_NEGATE, b) : second == 0 ? a : -1;
    case DD_OP_MULTIPLY:
        return first == 0 || second == 1 ? a : second == 0 || first == 1 ? b : -1;
    case DD_OP_CHAIN:
        return isfinite(first) || isfinite(second) ? dd_dag_binary(graph, DD_OP_MULTIPLY, a, b) : -1;
    case DD_OP_DIVIDE:
        return first == 0 || second == 1 ? a : -1;
    case DD_OP_POWER:
        if (fabs(second) <= LARGEST_PRODUCT && second == floor(second))
            return whole_power(graph, a, (int)second);
        return second == 0.5 ? dd_dag_unary(graph, DD_OP_SQRT, a) : -1;
    case DD_OP_IF:
        return first == 0 ? c : !graph->nodes[a].uses || b == c ? b : -1;
    default:
        return -1;
    }
}

int dd_dag_apply(dd_dag *graph, dd_op op, int a, int b, int c)
{
    dd_dag_node node = {op, {a, b, c}, 0, op <= DD_OP_T ? 1U << op : 0};
    for (int i = 0; i < dd_arity(op); i++)
        node.uses |= graph->nodes[node.operand[i]].uses;
    if (!node.uses)
        return dd_dag_constant(graph, dd_operate(op, value_of(graph, a), value_of(graph, b), value_of(graph, c)));
    int simpler = simplify(graph, op, a, b, c);
    if (simpler >= 0)
        return simpler;
    if (op == DD_OP_ADD || op == DD_OP_MULTIPLY) { /* so that x y and y x are one node */
        node.operand[0] = DD_MIN(a, b);
        node.operand[1] = DD_MAX(a, b);
    }
    return intern(graph, node);
}

int *dd_dag_last_readers(const dd_dag *graph, int root)
{
    int *reader;
    DD_NEW(reader, root + 1);
    reader[root] = root + 1;
    for (int n = root; n >= 0; n--)
        for (int i = 0; reader[n] && i < dd_arity(graph->nodes[n].op); i++)
            if (!reader[graph->nodes[n].operand[i]])
                reader[graph->nodes[n].operand[i]] = n;
    return reader;
}
