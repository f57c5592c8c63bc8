/* The recurrence is linear, so the word n steps on is a weighted sum of the three words of the
 * state. With the weights in a table, no output waits for another, and a plain loop vectorizes.
 *
 * The sums are exact in doubles: the state is cut into 16-bit halves and the weights are below
 * 2^31 in size, so six products add up to less than 2^50. The quotient by the modulus is then
 * off by less than 2^-34, and its true value is at least 1 / (2 m) > 2^-33 from a tie. So it
 * rounds the right way, whether or not multiply-adds are fused.
 */
#include "mrg_block.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define INLINE static ALWAYS_INLINE
#define ROUNDER 0x1.8p52

enum { HALVES = 6, HALF_BITS = 16, WIDEST_VECTOR = 16 };

/* weights[c][h][n] is what half h of component c's state adds to its word n + 1 steps on. */
static ALIGNED(64) double weights[2][HALVES][MRG_BLOCK_MAX];

static double nearest_zero(int64_t residue, int64_t modulus)
{
    return (double)(residue > modulus / 2 ? residue - modulus : residue);
}

static void build_weights(void)
{
    static const int64_t moduli[2] = {MRG_M1, MRG_M2};
    for (int half = 0; half < HALVES; half++) {
        mrg_state unit = {{0}};
        unit.word[half / 2] = unit.word[3 + half / 2] = UINT32_C(1) << (half % 2 * HALF_BITS);
        for (int n = 0; n < MRG_BLOCK_MAX; n++) {
            mrg_step(&unit);
            for (int c = 0; c < 2; c++)
                weights[c][half][n] = nearest_zero(unit.word[3 * c + 2], moduli[c]);
        }
    }
}

INLINE double multiply_add(double a, double b, double c, bool fused)
{
    return fused ? fma(a, b, c) : a * b + c;
}

INLINE void fill_component(uint32_t *restrict word, const uint32_t *restrict state, int component,
                           size_t length, bool fused)
{
    const int64_t modulus = component ? MRG_M2 : MRG_M1;
    /* Rounding to nearest leaves a residue around zero, so the sum is shifted down and back. */
    const uint32_t centre = (uint32_t)(modulus / 2);
    double halves[HALVES];
    UNROLL(3)
    for (int w = 0; w < 3; w++) {
        word[w] = state[w];
        halves[2 * w] = state[w] & UINT16_MAX;
        halves[2 * w + 1] = state[w] >> HALF_BITS;
    }
    /* A grain's sums advance side by side, since each is a long chain of dependent operations. */
    for (size_t first = 0; first < length; first += MRG_BLOCK_GRAIN) {
        double sum[MRG_BLOCK_GRAIN];
        for (int n = 0; n < MRG_BLOCK_GRAIN; n++) sum[n] = -(double)centre;
        UNROLL(6)
        for (int h = 0; h < HALVES; h++) {
            for (int n = 0; n < MRG_BLOCK_GRAIN; n++)
                sum[n] = multiply_add(weights[component][h][first + n], halves[h], sum[n], fused);
        }
        for (int n = 0; n < MRG_BLOCK_GRAIN; n++) {
            double quotient = multiply_add(sum[n], 1.0 / (double)modulus, ROUNDER, fused) - ROUNDER;
            double residue = multiply_add(quotient, -(double)modulus, sum[n], fused);
            word[3 + first + n] = (uint32_t)(int32_t)residue + centre;
        }
    }
}

INLINE void fill(mrg_block *block, const mrg_state *state, size_t length, bool fused)
{
    length -= length % WIDEST_VECTOR; /* tells the compiler that no loop needs a tail */
    fill_component(block->word[0], state->word, 0, length, fused);
    fill_component(block->word[1], state->word + 3, 1, length, fused);
    for (size_t n = 0; n < length; n++) {
        uint32_t x = block->word[0][3 + n], y = block->word[1][3 + n];
        block->digit[n] = x - y - 1 + (x > y ? 0 : (uint32_t)MRG_M1);
    }
}

/* The compiler's baseline: SSE2 on x86-64, and NEON with fused multiply-adds on aarch64. */
static void fill_baseline(mrg_block *block, const mrg_state *state, unsigned length)
{
#ifdef NEON_KERNEL
    fill(block, state, length, true);
#else
    fill(block, state, length, false);
#endif
}

#ifdef X86_KERNELS
__attribute__((target("avx2,fma"))) static void
fill_avx2(mrg_block *block, const mrg_state *state, unsigned length)
{
    fill(block, state, length, true);
}

__attribute__((target("avx512f,fma"))) static void
fill_wide(mrg_block *block, const mrg_state *state, unsigned length)
{
    fill(block, state, length, true);
}

/* Waking the 512-bit units slows the code around them, which only long draws repay. */
static void fill_avx512(mrg_block *block, const mrg_state *state, unsigned length)
{
    if (length < MRG_BLOCK_MAX) fill_avx2(block, state, length);
    else fill_wide(block, state, length);
}
#endif

typedef struct {
    const char *name;
    void (*fill)(mrg_block *block, const mrg_state *state, unsigned length);
} block_kernel;

static block_kernel chosen;

const char *mrg_block_init(const char *kernel)
{
    block_kernel usable[3];
    int count = 0;
#ifdef X86_KERNELS
    if (__builtin_cpu_supports("avx512f")) usable[count++] = (block_kernel){"avx512", fill_avx512};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[count++] = (block_kernel){"avx2", fill_avx2};
#endif
    usable[count++] = (block_kernel){"scalar", fill_baseline};

    build_weights();
    chosen = usable[0];
    for (int i = 1; i < count; i++) {
        if (strcmp(usable[i].name, kernel) == 0) chosen = usable[i];
    }
    return chosen.name;
}

void mrg_block_fill(mrg_block *block, const mrg_state *state, unsigned length)
{
    chosen.fill(block, state, length);
}
