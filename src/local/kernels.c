/* kernels.c: the choice of an instruction set at run time. */
#include "local/kernels.h"

#include "local/direct.h"

#include <string.h>

static const dd_kernels *chosen;

/* The first table that this processor runs and that has the name, if one is given. */
static const dd_kernels *find(const char *name)
{
    const dd_kernels *usable[4];
    int count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("fma"))
        usable[count++] = &dd_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[count++] = &dd_kernels_avx2;
#endif
    usable[count++] = &dd_kernels_baseline;
    usable[count++] = &dd_kernels_plain;
    for (int k = 0; k < count; k++)
        if (!name || strcmp(name, usable[k]->name) == 0)
            return usable[k];
    return NULL;
}

const dd_kernels *dd_kernels_in_use(void)
{
    return chosen ? chosen : find(NULL);
}

const char *dd_kernels_name(void)
{
    return dd_kernels_in_use()->name;
}

bool dd_kernels_choose(const char *name)
{
    const dd_kernels *found = find(strcmp(name, "auto") == 0 ? NULL : name);
    if (found)
        chosen = found;
    return found != NULL;
}
