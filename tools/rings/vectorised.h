/* VECTORISED marks a function that is also compiled for AVX2, to be chosen when the program loads.
 */
#ifndef TPAR_RINGS_VECTORISED_H
#define TPAR_RINGS_VECTORISED_H

/* The choice is made before ThreadSanitizer has started, which that cannot survive. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

#endif
