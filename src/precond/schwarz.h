/* schwarz.h: the preconditioner M of a system, from local solves and a coarse space.
 *
 *   M1 r = sum of R_s^T D_s A_s^-1 R_s r;  in stages, each taking the residual that the earlier ones leave
 *   additive:  M = Q + M1        deflated:  M = Q + M1 (I - A Q)        balanced:  M = Q + (I - Q A) M1 (I - A Q) */
#ifndef DD_SCHWARZ_H
#define DD_SCHWARZ_H

#include "krylov/krylov.h"
#include "precond/basis.h"

typedef enum { DD_ADDITIVE, DD_DEFLATED, DD_BALANCED } dd_coarse_mode;

typedef struct {
    /* Set before dd_schwarz_create. */
    dd_system *system;
    dd_extent local;  /* the unknowns of R_s; the matrix has their rows */
    dd_order order;   /* more than one stage only if restricted */
    bool restricted;  /* D_s keeps what s owns; else all */
    bool submatrices; /* A_s = R_s A R_s^T, which allows a cheaper deflation */
    dd_basis_kind basis_kind;
    dd_coarse_mode mode;

    /* May change a local right-hand side x. Its residual took account of `halo`, or if that is NULL of nothing. */
    void (*adjust)(void *closure, int s, const double *halo, double *x);
    void *closure;

    dd_solver *solver;
    dd_basis *basis;
    dd_exchange *coarse_halo, *earlier, *prolongation;
    dd_excerpt boundary;
    struct dd_ring {
        dd_local count, *column; /* of a pattern: the unknowns among its columns that are not local */
    } * ring;
    dd_space locals;
    double *local_solutions, *coarse_bands, *stage_bands, *residual;
    const dd_local_problem *ends;
    int stage;
    struct dd_rim *rim;
} dd_schwarz;

void dd_schwarz_create(dd_schwarz *schwarz, const dd_solver_options *options);
void dd_schwarz_free(dd_schwarz *schwarz); /* accepts {0} */

/* Collective. values holds each A_s, laid out like the system's matrix. */
dd_status dd_schwarz_factorise(dd_schwarz *schwarz, const double *values, dd_error *err);

/* Collective: z = M r, in another vector. The closure is the dd_schwarz. */
void dd_schwarz_apply(void *closure, const double *r, double *z);

/* The heart of that, for vectors in any form. The system's `packed` holds r's bands, and the basis Z^T r; ends->load
 * adds a subdomain's block of r to its columns, and ends->store finds M r in the held ones (if not restricted, the
 * local solution). Where dd_schwarz_is_dirichlet, all columns then satisfy the subdomain's rows of A x = r. */
void dd_schwarz_solve(dd_schwarz *schwarz, const dd_local_problem *ends);
bool dd_schwarz_is_dirichlet(const dd_schwarz *schwarz);

/* A and M for a Krylov method. on_rim, which must come before factorising, adds the subspace of rim.h if M has it. */
dd_operator dd_schwarz_operator(dd_schwarz *schwarz, bool on_rim);

#endif
