/* Inner loops are compiled twice, portably and with FOR_AVX2, and the two agree to rounding. A file
 * of them defines VECTOR_NAME(f), its header has VECTOR_DECLARE(type of f, f), and callers use
 * VECTOR_BEST(f). */
#pragma once

#ifdef FOR_AVX2
#define VECTOR_NAME(name) name##_avx2
#else
#define VECTOR_NAME(name) name##_portable
#endif

#ifdef __x86_64__
#define VECTOR_DECLARE(type, name) extern type name##_portable, name##_avx2
#define VECTOR_BEST(name)                                                                          \
    (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? name##_avx2                 \
                                                                     : name##_portable)
#else
#define VECTOR_DECLARE(type, name) extern type name##_portable
#define VECTOR_BEST(name) name##_portable
#endif
