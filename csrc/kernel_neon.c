#include "compiler.h"

#ifdef NEON_KERNEL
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

static inline void split(const vec *z, vec *factor, vec *slope, vec *base)
{
    vec low = load(log_row(z, 0)), high = load(log_row(z, 1));
    *factor = *z;
    *slope = vzip1q_f64(low, high);
    *base = vzip2q_f64(low, high);
}

#include "flowline_kernel.h"
#endif
