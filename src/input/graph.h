/* graph.h: expressions as nodes of a graph in which equal subexpressions are one node, so that a derivative is
 * only a few times the size of its function. Operands come before their users: every pass is a loop, not a recursion.
 */
#ifndef DD_GRAPH_H
#define DD_GRAPH_H

#include "input/formula.h"
#include "input/operation.h"

enum { DD_LONGEST_FORMULA = 20000, DD_DEEPEST_FORMULA = 200 };

typedef struct {
    dd_op op;
    int operand[3]; /* -1 beyond the arity */
    double value;   /* of a constant */
    unsigned uses;  /* DD_USES_ bits */
} dd_node;

/* Start from {0}. Nodes are named by their index. */
typedef struct {
    dd_node *nodes;
    int count;
    int *buckets; /* an open hash table of 1 + index */
    int bucket_count;
    bool steady;        /* the parser reads t as 0 */
    unsigned mentioned; /* the variables in the text that was parsed last, as DD_USES_ bits */
} dd_graph;

void dd_graph_free(dd_graph *graph);

int dd_graph_constant(dd_graph *graph, double value);

/* op(a, b, c), with constants folded and identities such as 1 a = a applied. Pass -1 beyond the arity. */
int dd_graph_node(dd_graph *graph, dd_op op, int a, int b, int c);

static inline int dd_graph_unary(dd_graph *graph, dd_op op, int a)
{
    return dd_graph_node(graph, op, a, -1, -1);
}

static inline int dd_graph_binary(dd_graph *graph, dd_op op, int a, int b)
{
    return dd_graph_node(graph, op, a, b, -1);
}

/* For each node up to root, the last node that reads it on the way to root; 0 if root does not need it, and
 * root + 1 for root itself. Release with dd_free. */
int *dd_graph_last_readers(const dd_graph *graph, int root);

/* -1 on failure; the message gives the column and the cause. */
int dd_graph_parse(dd_graph *graph, const char *text, dd_error *err);

/* By x, y, z or t for variable 0 to 3. Jumps are passed over: the result holds wherever the function is smooth. */
int dd_graph_derivative(dd_graph *graph, int root, int variable);

/* The formula does not refer to the graph. */
dd_formula *dd_graph_compile(const dd_graph *graph, int root);

#endif
