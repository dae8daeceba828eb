/* provenance.c: which program ran, and on what. */
#include "base/simd.h"
#include "base/threads.h"
#include "build_info.h"
#include "output/figures.h"
#include "probe/ranks.h"

#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>

#if defined(__GNUC__) && !defined(__clang__)
#define COMPILER "gcc " __VERSION__
#else
#define COMPILER __VERSION__
#endif

dd_provenance dd_find_provenance(void)
{
    dd_provenance found = {.version = DD_BUILD_VERSION,
                           .commit = DD_BUILD_COMMIT,
                           .compiler = COMPILER,
                           .flags = DD_BUILD_FLAGS,
                           .simd = dd_isa_name(),
                           .slurm_job = getenv("SLURM_JOB_ID")};
    char library[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length;
    MPI_Get_library_version(library, &length);
    snprintf(found.mpi, sizeof found.mpi, "%.*s", (int)strcspn(library, ",\n"), library);
    for (char *tab = found.mpi; (tab = strchr(tab, '\t'));)
        *tab = ' ';

    struct utsname kernel = {0};
    uname(&kernel);
    snprintf(found.os, sizeof found.os, "%s %s", kernel.sysname, kernel.release);
    snprintf(found.host, sizeof found.host, "%s", kernel.nodename);
    if (!dd_system_text("/proc/cpuinfo", "model name", found.cpu, sizeof found.cpu))
        snprintf(found.cpu, sizeof found.cpu, "%s", kernel.machine);

    struct tm utc;
    strftime(found.date, sizeof found.date, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &utc));
    return found;
}

void dd_print_version(FILE *out)
{
    dd_provenance p = dd_find_provenance();
    fprintf(out, "minidd %s (commit %s)\ncompiler: %s\nflags:    %s\nMPI:      %s\nkernels:  %s\n", p.version, p.commit,
            p.compiler, p.flags, p.mpi, p.simd);
    fprintf(out, "OpenMP:   %s\nPAPI:     %s\nhwloc:    %s\n", DD_HAVE_OPENMP ? "yes" : "no",
            DD_HAVE_PAPI ? "yes" : "no", DD_HAVE_HWLOC ? "yes" : "no");
}
