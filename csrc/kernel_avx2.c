#include "compiler.h"

#ifdef X86_KERNELS
#include <immintrin.h>

#include "log_table.h"

#define KERNEL flowline_avx2
#define KERNEL_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#define VECTORS 6
#define FEW_REGISTERS

typedef __m256d vec;
typedef __m256d vmask;

#define splat _mm256_set1_pd
#define load _mm256_loadu_pd
#define fmadd _mm256_fmadd_pd
#define later _mm256_max_pd
#define positive(x) _mm256_cmp_pd(x, splat(0.0), _CMP_GT_OQ)
#define choose(mask, yes, no) _mm256_blendv_pd(no, yes, mask)

TARGET static inline vec add_unless_positive(vec x, vec y)
{
    return x + _mm256_andnot_pd(positive(x), y);
}

/* Plain loads, because gathers are slow on AMD and on Intel cores patched against Downfall. */
TARGET static inline void split(const vec *z, vec *factor, vec *slope, vec *base)
{
    vec even = _mm256_loadu2_m128d(log_row(z, 2), log_row(z, 0));
    vec odd = _mm256_loadu2_m128d(log_row(z, 3), log_row(z, 1));
    *factor = *z;
    *slope = _mm256_unpacklo_pd(even, odd);
    *base = _mm256_unpackhi_pd(even, odd);
}

#include "flowline_kernel.h"
#endif
