#include "daemon/fit/kernels.h"

#ifdef __x86_64__
extern const struct kernels avx2_kernels;
#endif

const struct kernels *best_kernels(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &avx2_kernels;
#endif
    return &portable_kernels;
}
