/* provenance.h: which program ran, and on what. */
#ifndef DD_PROVENANCE_H
#define DD_PROVENANCE_H

typedef struct {
    const char *version, *commit, *compiler, *flags, *simd;
    char mpi[128], cpu[128], os[160], host[72], date[32];
    const char *slurm_job; /* or NULL */
} dd_provenance;

dd_provenance dd_find_provenance(void);

#endif
