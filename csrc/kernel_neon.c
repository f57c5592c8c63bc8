#if defined(__aarch64__)
#include <arm_neon.h>

#include "log_table.h"

#define KERNEL flowline_neon
#define KERNEL_NAME "neon"
#define TARGET
#define WIDTH 2
#define VECTORS 3

typedef float64x2_t vec;
typedef uint64x2_t vmask;

#define splat vdupq_n_f64
#define load vld1q_f64
#define fmadd(a, b, c) vfmaq_f64(c, a, b)
#define later vmaxq_f64
#define positive vcgtzq_f64
#define choose vbslq_f64

static inline vec add_unless_positive(vec x, vec y) { return choose(positive(x), x, x + y); }

static inline void split(const vec *z, vec *exponent, vec *mantissa, vec *slope, vec *offset)
{
    *exponent = vcvtq_f64_u64(vshrq_n_u64(vreinterpretq_u64_f64(*z), 52)) - splat(1023.0);
    *mantissa = vbslq_f64(vdupq_n_u64((UINT64_C(1) << 52) - 1), *z, splat(1.0));

    vec low = load(log_cell(z, 0)), high = load(log_cell(z, 1));
    *slope = vzip1q_f64(low, high);
    *offset = vzip2q_f64(low, high);
}

#include "flowline_kernel.h"
#endif
