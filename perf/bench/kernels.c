/* kernels.c: the local solvers against their peers and the machine's limits, on one core.
 *
 *     bench-kernels [avx512|avx2|baseline] [sparse] [band] [dense] [batch]
 *
 * Prints the tables of docs/performance.md. Both sides run in turn, and each time is a median. Answers that differ are
 * a failure. */
#include "local/kernels.h"
#include "base/simd.h"
#include "base/status.h"
#include "kernels_peers.h"
#include "local_matrices.h"

#include <malloc.h>
#include <stdio.h>

enum { REPEATS = 5 };

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *times, int count)
{
    qsort(times, count, sizeof *times, ascending);
    return times[count / 2];
}

static void print_heading(const char *columns)
{
    printf("\n| %s |\n|", columns);
    for (const char *bar = columns; bar; bar = strchr(bar + 1, '|'))
        printf(" --- |");
    printf("\n");
}

/* `more` holds any further cells, each with the bar that ends it. */
static void print_row(const char *name, double ours, double theirs, const char *more)
{
    printf("| %s | %.2f | %.2f | %.2f |%s\n", name, ours, theirs, ours / theirs, more);
    fflush(stdout);
}

/* Frees the peer's answer. */
static void check_agreement(size_t n, const double *ours, double *theirs)
{
    double size = 0;
    for (size_t i = 0; i < n; i++)
        size = fmax(size, fabs(theirs[i]));
    for (size_t i = 0; i < n; i++)
        if (!(fabs(ours[i] - theirs[i]) <= 1e-10 * size))
            dd_fatal("the answers differ at entry %zu: %.17g and %.17g", i, ours[i], theirs[i]);
    dd_free(theirs);
}

/* Diffusion for Cholesky; for LU, advection too, at a cell Peclet number of about one. */
static double *model_matrix(const dd_sparsity *g, lattice l, bool cholesky)
{
    const double velocity[2][3] = {{1.5, -0.9, 0.6}, {0}};
    return galerkin_matrix(g, l.points[2] ? 3 : 2, 1, velocity[cholesky]);
}

static void factorise(const batch *b, dd_factors *factors, const double *const *values)
{
    if (dd_factorise(factors, values, NULL, b->factor_work, false) >= 0)
        dd_fatal("a regular matrix was refused");
}

/* The peer keeps the faster of its two orderings. */
static void sparse_row(lattice l, bool cholesky)
{
    dd_sparsity g = graph_of(l);
    const double *values = model_matrix(&g, l, cholesky);
    double ours[REPEATS], theirs[REPEATS], trial[2];
    double (*peer)(const dd_sparsity *, const double *, bool, double *) = cholesky ? peer_cholmod : peer_umfpack;
    for (int metis = 1; metis >= 0; metis--) {
        double *y = random_vector(g.n, 0);
        trial[metis] = peer(&g, values, metis, y);
        dd_free(y);
    }
    bool metis = trial[1] < trial[0];
    for (int r = 0; r < REPEATS; r++) {
        double *x = random_vector(g.n, r), *y = random_vector(g.n, r), start = seconds();
        batch b = batch_of(dd_analyse(&g, DD_LOCAL_SPARSE, cholesky ? DD_DEFINITE : DD_GENERAL, 1, 1), 1);
        factorise(&b, b.factors, &values);
        ours[r] = seconds() - start;
        dd_solve(b.factors, &x, 1, 0, b.solve_work, false);
        batch_free(&b);
        theirs[r] = peer(&g, values, metis, y);
        check_agreement(g.n, x, y);
        dd_free(x);
    }
    char name[80];
    snprintf(name, sizeof name, "%d^%d cells, %s", l.points[0] + 1, l.points[2] ? 3 : 2,
             cholesky ? "Cholesky against CHOLMOD" : "LU against UMFPACK");
    print_row(name, 1e3 * median(ours, REPEATS), 1e3 * median(theirs, REPEATS), metis ? " METIS |" : " AMD |");
    dd_free((void *)values);
    graph_free(&g);
}

static void sparse_rows(void)
{
    print_heading("sparse analysis and factorisation | ms | peer's ms | ratio | peer's ordering");
    for (int cholesky = 1; cholesky >= 0; cholesky--) {
        sparse_row((lattice){.points = {127, 127}}, cholesky);
        sparse_row((lattice){.points = {255, 255}}, cholesky);
        sparse_row((lattice){.points = {31, 31, 31}}, cholesky);
    }
}

/* Our time includes reading the compressed rows. The peer is handed its band. */
static void band_row(int width, bool cholesky)
{
    lattice l = {.points = {width - 1, 256}};
    dd_sparsity g = graph_of(l);
    const double *values = model_matrix(&g, l, cholesky);
    batch b = batch_of(dd_analyse(&g, DD_LOCAL_BAND, cholesky ? DD_DEFINITE : DD_GENERAL, 1, 1), 1);
    double ours[3 * REPEATS], theirs[3 * REPEATS];
    for (int r = 0; r < 3 * REPEATS; r++) {
        double *x = random_vector(g.n, r), *y = random_vector(g.n, r), start = seconds();
        factorise(&b, b.factors, &values);
        dd_solve(b.factors, &x, 1, 0, b.solve_work, false);
        ours[r] = seconds() - start;
        theirs[r] = peer_band(&g, values, cholesky, width, y);
        check_agreement(g.n, x, y);
        dd_free(x);
    }
    char name[80];
    snprintf(name, sizeof name, "half-width %d, %s", width, cholesky ? "Cholesky against dpbsv" : "LU against dgbsv");
    print_row(name, 1e3 * median(ours, 3 * REPEATS), 1e3 * median(theirs, 3 * REPEATS), "");
    batch_free(&b);
    dd_free((void *)values);
    graph_free(&g);
}

static void band_rows(void)
{
    print_heading("banded factorisation and solve | ms | OpenBLAS's ms | ratio");
    for (int cholesky = 1; cholesky >= 0; cholesky--)
        for (int width = 16; width <= 128; width *= 2)
            band_row(width, cholesky);
}

static void dense_rows(void)
{
    print_heading("dense kernel | Gflop/s | dgemm's Gflop/s | ratio");
    for (int n = 125; n <= 1000; n *= 2) {
        size_t size = (size_t)n * n;
        double *a = random_vector(size, 1), *b = random_vector(size, 2), *c = random_vector(size, 3);
        double *peer_c = random_vector(size, 3), ours[REPEATS], theirs[REPEATS];
        int calls = 1000000000 / n / n / n;
        for (int r = 0; r < REPEATS; r++) {
            double start = seconds();
            for (int call = 0; call < calls; call++)
                dd_kernels_in_use()->update(n, n, n, (dd_view){a, n}, (dd_view){b, n}, (dd_view){c, n}, 0);
            ours[r] = seconds() - start;
            for (int call = 0; call < calls; call++)
                peer_dgemm(n, a, b, peer_c);
            theirs[r] = seconds() - start - ours[r];
        }
        check_agreement(size, c, peer_c);
        char name[80];
        snprintf(name, sizeof name, "C -= A B^T, order %d", n);
        print_row(name, 2 / median(ours, REPEATS), 2 / median(theirs, REPEATS), "");
        dd_free(a);
        dd_free(b);
        dd_free(c);
    }
}

/* The seconds to read an array once, as four streams. */
static DD_VECTORISED_VALUE(double, read_time, (const double *array, size_t bytes), (array, bytes))
{
    size_t quarter = bytes / sizeof(dd_lanes) / 4;
    const dd_lanes *line = (const dd_lanes *)array;
    dd_lanes sum = {0};
    double start = seconds();
    for (size_t i = 0; i < quarter; i++)
        sum += (line[i] + line[i + quarter]) + (line[i + 2 * quarter] + line[i + 3 * quarter]);
    volatile double kept = dd_lanes_sum(&sum);
    (void)kept;
    return seconds() - start;
}

/* The seconds of a = b + 3 c on the thirds of an array. */
static DD_VECTORISED_VALUE(double, triad_time, (double *array, size_t bytes), (array, bytes))
{
    size_t third = bytes / sizeof(dd_lanes) / 3;
    dd_lanes *line = (dd_lanes *)array;
    double start = seconds();
    for (size_t i = 0; i < third; i++)
        line[i] = line[i + third] + 3 * line[i + 2 * third];
    return seconds() - start;
}

/* The bytes that must come from memory are the factors, once, and the vectors. */
static void batch_row(lattice l, int copies, bool cholesky)
{
    dd_sparsity g = graph_of(l);
    batch b = batch_of(dd_analyse(&g, DD_LOCAL_AUTO, cholesky ? DD_DEFINITE : DD_GENERAL, copies, copies), 0);
    size_t size = b.costs.batch, batches = copies / size, entries = g.start[g.n],
           bytes = batches * b.costs.factor_bytes;
    double *model = model_matrix(&g, l, cholesky), *rhs = random_vector((size_t)copies * g.n, 1), *all_values, *all_x;
    double *storage = dd_alloc(bytes, 1), **x, factor[REPEATS], solve[REPEATS], read[REPEATS], triad[REPEATS];
    const double **values;
    dd_factors **factors = dd_alloc(batches, sizeof(dd_factors *));
    DD_NEW(all_values, copies * entries);
    DD_NEW(all_x, (size_t)copies * g.n);
    DD_NEW(values, copies);
    DD_NEW(x, copies);
    for (size_t m = 0; m < (size_t)copies; m++) {
        values[m] = memcpy(all_values + m * entries, model, entries * sizeof *model);
        x[m] = all_x + m * g.n;
    }
    for (size_t k = 0; k < batches; k++)
        factors[k] = dd_factors_create(b.analysis, size, (char *)storage + k * b.costs.factor_bytes);
    for (int r = 0; r < REPEATS; r++) {
        memcpy(all_x, rhs, (size_t)copies * g.n * sizeof *rhs);
        double start = seconds();
        for (size_t k = 0; k < batches; k++)
            factorise(&b, factors[k], values + k * size);
        factor[r] = seconds() - start;
        read[r] = read_time(storage, bytes);
        start = seconds();
        for (size_t k = 0; k < batches; k++)
            dd_solve(factors[k], x + k * size, 1, 0, b.solve_work, false);
        solve[r] = seconds() - start;
        triad[r] = triad_time(storage, bytes);
    }
    for (size_t m = 0; m < (size_t)copies; m++)
        if (backward_error(&g, model, rhs + m * g.n, x[m]) > 1e-13)
            dd_fatal("matrix %zu of the batches was solved wrongly", m);
    double time = median(solve, REPEATS), moved = (double)bytes + (double)copies * g.n * sizeof *rhs;
    char name[80], more[80];
    snprintf(name, sizeof name, "%d x %d^%d unknowns, %s", copies, l.points[0], l.points[2] ? 3 : 2,
             cholesky ? "Cholesky" : "LU");
    snprintf(more, sizeof more, " %.2f | %.0f | %.1f | %.1f |", moved / time * median(read, REPEATS) / (double)bytes,
             1e-6 * (double)bytes, 1e3 * time, 1e3 * median(factor, REPEATS));
    print_row(name, 1e-9 * moved / time, 1e-9 * (double)bytes / median(triad, REPEATS), more);
    for (size_t k = 0; k < batches; k++)
        dd_factors_free(factors[k]);
    void *arrays[] = {model, rhs, all_values, all_x, storage, x, values, factors};
    for (int k = 0; k < DD_LENGTH(arrays); k++)
        dd_free(arrays[k]);
    batch_free(&b);
    graph_free(&g);
}

static void batch_rows(void)
{
    print_heading("batched solves | GB/s | triad's GB/s | ratio | ratio to a pure read | factors, MB | solve, ms | "
                  "factorisation, ms");
    for (int cholesky = 1; cholesky >= 0; cholesky--) {
        batch_row((lattice){.points = {9, 9}, .halo = true}, 16384, cholesky);
        batch_row((lattice){.points = {17, 17}, .halo = true}, 4096, cholesky);
        batch_row((lattice){.points = {35, 35}, .halo = true}, 1024, cholesky);
        batch_row((lattice){.points = {7, 7, 7}, .halo = true}, 2048, cholesky);
        batch_row((lattice){.points = {9, 9, 9}, .halo = true}, 1024, cholesky);
    }
}

int main(int argc, char **argv)
{
    const struct {
        const char *name;
        void (*run)(void);
    } groups[] = {{"sparse", sparse_rows}, {"band", band_rows}, {"dense", dense_rows}, {"batch", batch_rows}};
    unsigned wanted = 0;
    for (int k = 1; k < argc; k++) {
        int group = 0;
        while (group < DD_LENGTH(groups) && strcmp(argv[k], groups[group].name) != 0)
            group++;
        if (group < DD_LENGTH(groups)) {
            wanted |= 1U << group;
        } else if (!dd_isa_choose(argv[k])) {
            fprintf(stderr, "'%s' is not sparse, band, dense, batch, or an instruction set of this processor\n",
                    argv[k]);
            return DD_BAD_INPUT;
        }
    }
    /* Both sides reuse freed memory, so that the medians leave out the cost of fresh pages. */
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    printf("One core. Kernels: ours %s, OpenBLAS's %s.\n", dd_isa_name(), peer_start());
    for (int group = 0; group < DD_LENGTH(groups); group++)
        if (!wanted || wanted >> group & 1)
            groups[group].run();
    return DD_OK;
}
