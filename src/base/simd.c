#include "base/simd.h"

#include <string.h>

static const char *const names[DD_INSTRUCTION_SETS] = {"baseline", "avx2", "avx512"};

dd_instruction_set dd_isa;

static dd_instruction_set widest(void)
{
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
        return DD_BASELINE;
    return __builtin_cpu_supports("avx512vl") ? DD_AVX512 : DD_AVX2; /* every processor with VL has DQ and BW */
#else
    return DD_BASELINE;
#endif
}

__attribute__((constructor)) static void start_with_widest(void)
{
    dd_isa = widest();
}

const char *dd_isa_name(void)
{
    return names[dd_isa];
}

bool dd_isa_choose(const char *name)
{
    for (int set = (int)widest(); set >= 0; set--)
        if (strcmp(name, "auto") == 0 || strcmp(name, names[set]) == 0) {
            dd_isa = (dd_instruction_set)set;
            return true;
        }
    return false;
}
