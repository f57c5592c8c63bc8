#include <math.h>

#include "log_table.h"

#define KERNEL flowline_scalar
#define KERNEL_NAME "scalar"
#define TARGET
#define WIDTH 1
#define VECTORS 2

typedef double vec;
typedef int vmask;

#define splat(x) (x)
#define load(from) (*(from))
#define fmadd fma /* emulated by the C library on a CPU without it: slow, but the same bits */
#define positive(x) ((x) > 0.0)
#define choose(mask, yes, no) ((mask) ? (yes) : (no))

static inline vec later(vec a, vec b) { return a > b ? a : b; }

/* A table, because a branch here is mispredicted half the time. */
static inline vec add_unless_positive(vec x, vec y)
{
    const vec addend[2] = {y, 0.0};
    return x + addend[positive(x)];
}

static inline void split(const vec *z, vec *factor, vec *slope, vec *base)
{
    *factor = *z;
    *slope = log_row(z, 0)[0];
    *base = log_row(z, 0)[1];
}

#include "flowline_kernel.h"
