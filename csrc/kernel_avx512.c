#include "compiler.h"

#ifdef X86_KERNELS
#include <immintrin.h>

#include "log_table.h"

#define KERNEL flowline_avx512
#define KERNEL_NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx512dq")))
#define WIDTH 8
#define VECTORS 3

typedef __m512d vec;
typedef __mmask8 vmask;

#define splat _mm512_set1_pd
#define load _mm512_loadu_pd
#define fmadd _mm512_fmadd_pd
#define later _mm512_max_pd
#define positive(x) _mm512_cmp_pd_mask(x, splat(0.0), _CMP_GT_OQ)
#define choose(mask, yes, no) _mm512_mask_blend_pd(mask, no, yes)

TARGET static inline vec add_unless_positive(vec x, vec y)
{
    return _mm512_mask_add_pd(x, _mm512_cmp_pd_mask(x, splat(0.0), _CMP_LE_OQ), x, y);
}

TARGET static inline vec half_table(int first, int column)
{
    const double(*c)[2] = LOG_CELL + first;
    return _mm512_setr_pd(c[0][column], c[1][column], c[2][column], c[3][column], c[4][column],
                          c[5][column], c[6][column], c[7][column]);
}

/* Loading six bytes on puts each cell in the low bits of its lane, without a shift. */
TARGET static inline void split(const vec *z, vec *factor, vec *slope, vec *base)
{
    __m512i cell = _mm512_loadu_si512((const char *)z + 6);
    vec exponent = _mm512_getexp_pd(*z);
    *factor = _mm512_getmant_pd(*z, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_src);
    *slope = _mm512_permutex2var_pd(half_table(0, 0), cell, half_table(8, 0));
    vec offset = _mm512_permutex2var_pd(half_table(0, 1), cell, half_table(8, 1));
    *base = fmadd(exponent, splat(-LOG_2), offset);
}

#include "flowline_kernel.h"
#endif
