/* All that differs between compilers. GCC and Clang get hints and the vector kernels. Any other,
 * such as MSVC, gets plain C, which gives the same bits. Define GSP_PLAIN_C to ask for that. */
#ifndef GSP_COMPILER_H
#define GSP_COMPILER_H

#include <stdint.h>
#include <stdlib.h>

#if defined(__GNUC__) && !defined(GSP_PLAIN_C)

#if defined(__x86_64__)
#define X86_KERNELS
#elif defined(__aarch64__)
#define NEON_KERNEL
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#define ALIGNED(bytes) __attribute__((aligned(bytes)))
#define UNLIKELY(condition) __builtin_expect(condition, 0)
#define PRAGMA(text) _Pragma(#text)
#define UNROLL(times) PRAGMA(GCC unroll times)

#else

#define ALWAYS_INLINE inline
#define NEVER_INLINE
#define ALIGNED(bytes)
#define UNLIKELY(condition) (condition)
#define UNROLL(times)

#endif

/* Scratch space for vectors. Windows has no aligned_alloc. Free the block, and not its doubles. */
static inline void *new_block(int64_t doubles)
{
    return malloc((size_t)doubles * sizeof(double) + 64);
}

static inline double *aligned_doubles(void *block)
{
    return (double *)((char *)block + (64 - (uintptr_t)block % 64));
}

#endif
