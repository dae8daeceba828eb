#include "peer.h"

#include <math.h>
#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static double waves_2d(const double x[3])
{
    return 1 + 0.9 * sin(23 * x[0]) * sin(23 * x[1]);
}

static double waves_3d(const double x[3])
{
    return 1 + 0.9 * sin(23 * x[0]) * sin(23 * x[1]) * sin(23 * x[2]);
}

static double thousandth(const double x[3])
{
    (void)x;
    return 1e-3;
}

static void eddy(const double x[3], double b[3])
{
    const double s = 2 * x[0] - 1, t = 2 * x[1] - 1;
    b[0] = 2 * t * (1 - s * s);
    b[1] = -2 * s * (1 - t * t);
}

static const peer_problem problems[] = {
    {"diffusion-2d", 2, 1e-8, waves_2d, NULL},
    {"flow-2d", 2, 1e-8, thousandth, eddy},
    {"diffusion-3d", 3, 1e-8, waves_3d, NULL},
};

static double gauss_point(int number, int axis)
{
    return 0.5 + (peer_side(number, axis) - 0.5) / sqrt(3.0);
}

static void tabulate_shapes(peer_mesh *mesh)
{
    for (int q = 0; q < mesh->corners; q++)
        for (int a = 0; a < mesh->corners; a++) {
            double factor[3] = {1, 1, 1};
            for (int d = 0; d < mesh->dim; d++)
                factor[d] = peer_side(a, d) ? gauss_point(q, d) : 1 - gauss_point(q, d);
            mesh->shape[q][a] = factor[0] * factor[1] * factor[2];
            for (int d = 0; d < mesh->dim; d++)
                mesh->gradient[q][a][d] = (peer_side(a, d) ? 1 : -1) / mesh->h * mesh->shape[q][a] / factor[d];
        }
}

peer_mesh peer_mesh_of(const char *problem, int cells)
{
    if (cells < 2)
        peer_refuse("-cells must be at least 2");
    for (size_t k = 0; k < sizeof problems / sizeof *problems; k++)
        if (strcmp(problem, problems[k].name) == 0) {
            const int dim = problems[k].dim;
            peer_mesh mesh = {.problem = &problems[k], .dim = dim, .cells = cells, .corners = 1 << dim};
            mesh.h = 1.0 / cells;
            mesh.weight = pow(mesh.h / 2, dim);
            tabulate_shapes(&mesh);
            return mesh;
        }
    peer_refuse("there is no problem '%s'; give -problem the NAME of a deck inputs/bench-NAME.ini", problem);
}

static double dot(const double u[3], const double v[3])
{
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
}

void peer_stiffness(const peer_mesh *mesh, const int cell[3], double *matrix)
{
    const int n = mesh->corners;
    memset(matrix, 0, n * n * sizeof *matrix);
    for (int q = 0; q < n; q++) {
        double x[3], b[3] = {0};
        for (int d = 0; d < 3; d++)
            x[d] = (cell[d] + gauss_point(q, d)) * mesh->h;
        const double k = mesh->problem->diffusion(x);
        if (mesh->problem->velocity)
            mesh->problem->velocity(x, b);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                matrix[i * n + j] += mesh->weight * (k * dot(mesh->gradient[q][i], mesh->gradient[q][j]) +
                                                     dot(b, mesh->gradient[q][j]) * mesh->shape[q][i]);
    }
}

void peer_mass(const peer_mesh *mesh, double *matrix)
{
    const int n = mesh->corners;
    memset(matrix, 0, n * n * sizeof *matrix);
    for (int q = 0; q < n; q++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                matrix[i * n + j] += mesh->weight * mesh->shape[q][i] * mesh->shape[q][j];
}

static bool is_first_rank(void)
{
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

void peer_refuse(const char *format, ...)
{
    if (is_first_rank()) {
        va_list arguments;
        va_start(arguments, format);
        vfprintf(stderr, format, arguments);
        va_end(arguments);
        fputc('\n', stderr);
    }
    MPI_Finalize();
    exit(2);
}

double peer_now(void)
{
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Wtime();
}

double peer_peak_bytes(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double bytes = 1024.0 * (double)usage.ru_maxrss;
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return bytes;
}

/* JSON has no NaN, which a solver that diverged may leave. */
static void print_number(const char *before, double value)
{
    if (isfinite(value))
        printf("%s%.17g", before, value);
    else
        printf("%snull", before);
}

void peer_print(const peer_record *record)
{
    const char *given = getenv("GLIBC_TUNABLES"), *own = given ? given : "";
    char heap[512] = "";
    snprintf(heap, sizeof heap, "%s", own);
    MPI_Bcast(heap, sizeof heap, MPI_CHAR, 0, MPI_COMM_WORLD);
    int same = strcmp(heap, own) == 0;
    MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
    if (!is_first_rank())
        return;
    printf("{\"build\": {\"library\": \"%s\", \"version\": \"%s\"}, \"heap\": \"%s\",\n", record->library,
           record->version, same ? heap : "");
    printf(" \"converged\": %s, \"iterations\": %d", record->converged ? "true" : "false", record->iterations);
    print_number(", \"residual\": ", record->residual);
    print_number(", \"solution\": {\"l2\": ", record->l2);
    printf("},\n \"memory\": {\"peak_bytes\": %.0f},", record->peak_bytes);
    printf(" \"time\": {\"assemble\": %.6e, \"setup\": %.6e, \"solve\": %.6e}}\n", record->assemble, record->setup,
           record->solve);
}
