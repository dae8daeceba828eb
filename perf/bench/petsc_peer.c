/* petsc_peer.c: the problems of the benchmark decks, solved by PETSc.
 *
 *     petsc_peer -problem diffusion-2d|flow-2d|diffusion-3d -cells N [PETSc's options]
 *
 * -div(K grad u) + b.grad u = 1 on the unit square or cube, u = 0 on its boundary; Q1 elements with two Gauss points
 * per direction. Prints one JSON object whose fields are named as in minidd's run record. */
#include <math.h>
#include <petscdmda.h>
#include <petscksp.h>
#include <sys/resource.h>

typedef enum { DIFFUSION_2D, FLOW_2D, DIFFUSION_3D, PROBLEMS } problem;
static const char *const problem_names[PROBLEMS] = {"diffusion-2d", "flow-2d", "diffusion-3d"};

enum { MAX_CORNERS = 8 };

/* Bit d of a corner's or a Gauss point's number tells on which side of the cell it lies along axis d. */
typedef struct {
    problem problem;
    PetscInt dim, cells, corners;
    double h, weight;
    double shape[MAX_CORNERS][MAX_CORNERS];       /* [point][corner] */
    double gradient[MAX_CORNERS][MAX_CORNERS][3]; /* [point][corner][axis] */
    PetscInt first[3], count[3];                  /* this rank's vertices */
    PetscInt ghost_first[3], ghost_count[3];      /* those and their neighbours */
} grid;

static int side(int number, int axis)
{
    return (number >> axis) & 1;
}

static double gauss_point(int number, int axis)
{
    return 0.5 + (side(number, axis) - 0.5) / sqrt(3.0);
}

static void tabulate_shapes(grid *g)
{
    for (int q = 0; q < g->corners; q++)
        for (int a = 0; a < g->corners; a++) {
            double factor[3] = {1, 1, 1};
            for (int d = 0; d < g->dim; d++)
                factor[d] = side(a, d) ? gauss_point(q, d) : 1 - gauss_point(q, d);
            g->shape[q][a] = factor[0] * factor[1] * factor[2];
            for (int d = 0; d < g->dim; d++)
                g->gradient[q][a][d] = (side(a, d) ? 1 : -1) / g->h * g->shape[q][a] / factor[d];
        }
}

/* Returns K at x, and sets b. */
static double coefficients(const grid *g, const double x[3], double b[3])
{
    b[0] = b[1] = b[2] = 0;
    if (g->problem != FLOW_2D)
        return 1 + 0.9 * sin(23 * x[0]) * sin(23 * x[1]) * (g->dim == 3 ? sin(23 * x[2]) : 1);
    const double s = 2 * x[0] - 1, t = 2 * x[1] - 1;
    b[0] = 2 * t * (1 - s * s);
    b[1] = -2 * s * (1 - t * t);
    return 1e-3;
}

static double dot(const double u[3], const double v[3])
{
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
}

/* Adds the cell's integrals to matrix[corners * corners], by rows. */
static void integrate_cell(const grid *g, const PetscInt cell[3], double *matrix)
{
    for (int q = 0; q < g->corners; q++) {
        double x[3], b[3];
        for (int d = 0; d < 3; d++)
            x[d] = (cell[d] + gauss_point(q, d)) * g->h;
        const double k = coefficients(g, x, b);
        for (int i = 0; i < g->corners; i++)
            for (int j = 0; j < g->corners; j++)
                matrix[i * g->corners + j] += g->weight * (k * dot(g->gradient[q][i], g->gradient[q][j]) +
                                                           dot(b, g->gradient[q][j]) * g->shape[q][i]);
    }
}

typedef struct {
    PetscInt index; /* in the ghosted numbering */
    PetscBool owned, on_boundary;
} vertex;

static vertex corner_of(const grid *g, const PetscInt cell[3], int corner)
{
    vertex v = {0, PETSC_TRUE, PETSC_FALSE};
    for (int d = 2; d >= 0; d--) {
        const PetscInt at = cell[d] + side(corner, d);
        v.index = v.index * g->ghost_count[d] + at - g->ghost_first[d];
        v.owned = v.owned && at >= g->first[d] && at < g->first[d] + g->count[d];
        v.on_boundary = v.on_boundary || (d < g->dim && (at == 0 || at == g->cells));
    }
    return v;
}

/* Finds the nth of the cells that touch this rank's vertices; false if there are fewer. */
static PetscBool nth_cell(const grid *g, PetscInt n, PetscInt cell[3])
{
    for (int d = 0; d < 3; d++) {
        const PetscInt along = d < g->dim ? g->ghost_count[d] - 1 : 1;
        cell[d] = g->ghost_first[d] + n % along;
        n /= along;
    }
    return n == 0;
}

/* A rank fills its own rows only, so nothing is stashed or sent; PETSc skips negative indices. A boundary vertex keeps
 * just its diagonal entry, which preserves symmetry and scale. */
static PetscErrorCode assemble(const grid *g, Mat a, Vec load)
{
    PetscCall(VecSetOption(load, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
    PetscInt cell[3];
    for (PetscInt n = 0; nth_cell(g, n, cell); n++) {
        double matrix[MAX_CORNERS * MAX_CORNERS] = {0}, source[MAX_CORNERS];
        PetscInt rows[MAX_CORNERS], columns[MAX_CORNERS];
        integrate_cell(g, cell, matrix);
        for (int i = 0; i < g->corners; i++) {
            const vertex v = corner_of(g, cell, i);
            columns[i] = v.on_boundary ? -1 : v.index;
            rows[i] = v.owned ? columns[i] : -1;
            source[i] = g->weight; /* a shape function's values at the Gauss points sum to 1 */
            if (v.owned && v.on_boundary)
                PetscCall(MatSetValuesLocal(a, 1, &v.index, 1, &v.index, &matrix[i * g->corners + i], ADD_VALUES));
        }
        PetscCall(MatSetValuesLocal(a, g->corners, rows, g->corners, columns, matrix, ADD_VALUES));
        PetscCall(VecSetValuesLocal(load, g->corners, rows, source, ADD_VALUES));
    }
    PetscCall(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
    PetscCall(VecAssemblyBegin(load));
    PetscCall(VecAssemblyEnd(load));
    return MatSetOption(a, MAT_SPD, g->problem != FLOW_2D);
}

/* Each cell counts on the rank that owns its first corner. */
static PetscErrorCode l2_norm(const grid *g, DM dm, Vec u, double *norm)
{
    Vec ghosted;
    const double *values;
    PetscCall(DMGetLocalVector(dm, &ghosted));
    PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, ghosted));
    PetscCall(VecGetArrayRead(ghosted, &values));
    double sum = 0;
    PetscInt cell[3];
    for (PetscInt n = 0; nth_cell(g, n, cell); n++) {
        if (!corner_of(g, cell, 0).owned)
            continue;
        for (int q = 0; q < g->corners; q++) {
            double value = 0;
            for (int i = 0; i < g->corners; i++)
                value += g->shape[q][i] * values[corner_of(g, cell, i).index];
            sum += g->weight * value * value;
        }
    }
    PetscCall(VecRestoreArrayRead(ghosted, &values));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    *norm = sqrt(sum);
    return DMRestoreLocalVector(dm, &ghosted);
}

static PetscErrorCode create_grid(grid *g, DM *dm)
{
    PetscInt chosen = DIFFUSION_2D;
    *g = (grid){.cells = 64};
    PetscCall(PetscOptionsGetEList(NULL, NULL, "-problem", problem_names, PROBLEMS, &chosen, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &g->cells, NULL));
    PetscCheck(g->cells >= 2, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-cells must be at least 2");
    g->problem = (problem)chosen;
    g->dim = chosen == DIFFUSION_3D ? 3 : 2;
    g->corners = 1 << g->dim;
    g->h = 1.0 / g->cells;
    g->weight = pow(g->h / 2, g->dim);
    tabulate_shapes(g);

    PetscCall(DMDACreate(PETSC_COMM_WORLD, dm));
    PetscCall(DMSetDimension(*dm, g->dim));
    PetscCall(DMDASetSizes(*dm, g->cells + 1, g->cells + 1, g->dim == 3 ? g->cells + 1 : 1));
    PetscCall(DMDASetDof(*dm, 1));
    PetscCall(DMDASetStencilType(*dm, DMDA_STENCIL_BOX));
    PetscCall(DMDASetStencilWidth(*dm, 1));
    PetscCall(DMSetUp(*dm));
    PetscCall(DMDAGetCorners(*dm, g->first, g->first + 1, g->first + 2, g->count, g->count + 1, g->count + 2));
    return DMDAGetGhostCorners(*dm, g->ghost_first, g->ghost_first + 1, g->ghost_first + 2, g->ghost_count,
                               g->ghost_count + 1, g->ghost_count + 2);
}

/* CG, or GMRES(100) on the right for the flow: both stop on the unpreconditioned residual. */
static PetscErrorCode create_solver(const grid *g, DM dm, Mat a, KSP *ksp)
{
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetDM(*ksp, dm)); /* for multigrid's interpolation only */
    PetscCall(KSPSetDMActive(*ksp, PETSC_FALSE));
    PetscCall(KSPSetOperators(*ksp, a, a));
    PetscCall(KSPSetType(*ksp, g->problem == FLOW_2D ? KSPGMRES : KSPCG));
    PetscCall(KSPGMRESSetRestart(*ksp, 100));
    PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetTolerances(*ksp, 1e-8, 0, PETSC_DEFAULT, 2000));
    return KSPSetFromOptions(*ksp);
}

/* The time at which the last rank has arrived. */
static double now(void)
{
    MPI_Barrier(PETSC_COMM_WORLD);
    return MPI_Wtime();
}

static double peak_bytes_of_all_ranks(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double bytes = 1024.0 * (double)usage.ru_maxrss;
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
    return bytes;
}

static PetscErrorCode solve_and_report(const grid *g, DM dm, Mat a, Vec load, Vec u)
{
    KSP ksp;
    const double started = now();
    PetscCall(assemble(g, a, load));
    const double assembled = now();
    PetscCall(create_solver(g, dm, a, &ksp));
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPSetUpOnBlocks(ksp));
    const double prepared = now();
    PetscCall(KSPSolve(ksp, load, u));
    const double solved = now(), peak_bytes = peak_bytes_of_all_ranks();

    PetscInt iterations;
    KSPConvergedReason reason;
    double first, last, l2 = 0;
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(l2_norm(g, dm, u, &l2));
    PetscCall(VecNorm(load, NORM_2, &first));
    PetscCall(VecScale(load, -1));
    PetscCall(MatMultAdd(a, u, load, load));
    PetscCall(VecNorm(load, NORM_2, &last));
    PetscCheck(isfinite(last), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "%s", KSPConvergedReasons[reason]);
    return PetscPrintf(PETSC_COMM_WORLD,
                       "{\"build\": {\"version\": \"%d.%d.%d\"}, \"converged\": %s, \"iterations\": %d,\n"
                       " \"residual\": %.6e, \"solution\": {\"l2\": %.16e}, \"memory\": {\"peak_bytes\": %.0f},\n"
                       " \"time\": {\"assemble\": %.6e, \"setup\": %.6e, \"solve\": %.6e}}\n",
                       PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR, reason > 0 ? "true" : "false",
                       (int)iterations, last / first, l2, peak_bytes, assembled - started, prepared - assembled,
                       solved - prepared);
}

int main(int argc, char **argv)
{
    grid g;
    DM dm = NULL;
    Mat a;
    Vec load, u;
    PetscCall(PetscInitialize(&argc, &argv, NULL, "-problem diffusion-2d|flow-2d|diffusion-3d -cells N\n"));
    PetscCall(create_grid(&g, &dm));
    PetscCall(DMCreateMatrix(dm, &a));
    PetscCall(DMCreateGlobalVector(dm, &load));
    PetscCall(DMCreateGlobalVector(dm, &u));
    PetscCall(solve_and_report(&g, dm, a, load, u));
    PetscCall(VecDestroy(&u));
    PetscCall(VecDestroy(&load));
    PetscCall(MatDestroy(&a));
    PetscCall(DMDestroy(&dm));
    return PetscFinalize();
}
