#if defined(__x86_64__)
#include <immintrin.h>
#include <stdint.h>

#include "log_table.h"

#define KERNEL flowline_avx2
#define KERNEL_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#define VECTORS 3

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
TARGET static inline void split(const vec *z, vec *exponent, vec *mantissa, vec *slope, vec *offset)
{
    __m256i high = _mm256_srli_epi64(_mm256_castpd_si256(*z), 52);
    vec fraction = _mm256_castsi256_pd(_mm256_set1_epi64x((INT64_C(1) << 52) - 1));
    *exponent = _mm256_or_pd(_mm256_castsi256_pd(high), splat(0x1p52)) - splat(0x1p52 + 1023);
    *mantissa = _mm256_or_pd(_mm256_and_pd(*z, fraction), splat(1.0));

    vec even = _mm256_loadu2_m128d(log_cell(z, 2), log_cell(z, 0));
    vec odd = _mm256_loadu2_m128d(log_cell(z, 3), log_cell(z, 1));
    *slope = _mm256_unpacklo_pd(even, odd);
    *offset = _mm256_unpackhi_pd(even, odd);
}

#include "flowline_kernel.h"
#endif
