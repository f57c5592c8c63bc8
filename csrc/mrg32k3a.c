#include "mrg32k3a.h"

enum { LEVELS = 3, RADIX_BITS = 4, RADIX = 1 << RADIX_BITS, DIGITS = 64 / RADIX_BITS };

/* A jump is linear, so it is stored as the images of the three unit vectors. */
typedef struct {
    mrg_state column[3];
} jump_matrix;

/* jumps[level][d][v] moves on by v * RADIX^d units of that level. */
static jump_matrix jumps[LEVELS][DIGITS][RADIX];

static inline uint32_t dot(const jump_matrix *jump, int row, const uint32_t x[3], uint64_t modulus)
{
    uint64_t high = 0, low = 0;
    for (int j = 0; j < 3; j++) {
        uint64_t product = (uint64_t)jump->column[j].word[row] * x[j];
        high += product >> 32;
        low += product & UINT32_MAX;
    }
    return (uint32_t)((high * ((UINT64_C(1) << 32) - modulus) + low) % modulus);
}

static inline mrg_state apply(const jump_matrix *jump, mrg_state from)
{
    mrg_state to;
    for (int row = 0; row < 3; row++) {
        to.word[row] = dot(jump, row, from.word, MRG_M1);
        to.word[row + 3] = dot(jump, row + 3, from.word + 3, MRG_M2);
    }
    return to;
}

static jump_matrix compose(jump_matrix first, jump_matrix second)
{
    for (int j = 0; j < 3; j++) first.column[j] = apply(&second, first.column[j]);
    return first;
}

void mrg_init(void)
{
    static const int log2_steps[LEVELS] = {127, 76, 47};
    for (int level = 0; level < LEVELS; level++) {
        jump_matrix unit = {{{{1, 0, 0, 1, 0, 0}}, {{0, 1, 0, 0, 1, 0}}, {{0, 0, 1, 0, 0, 1}}}};
        for (int j = 0; j < 3; j++) mrg_step(&unit.column[j]);
        for (int i = 0; i < log2_steps[level]; i++) unit = compose(unit, unit);

        for (int digit = 0; digit < DIGITS; digit++) {
            jump_matrix *multiple = jumps[level][digit];
            multiple[1] = unit;
            for (int v = 2; v < RADIX; v++) multiple[v] = compose(multiple[v - 1], unit);
            unit = compose(multiple[RADIX - 1], unit);
        }
    }
}

void mrg_jump(mrg_state *state, mrg_level level, uint64_t count)
{
    for (int digit = 0; count; digit++, count >>= RADIX_BITS) {
        if (count % RADIX) *state = apply(&jumps[level][digit][count % RADIX], *state);
    }
}

static double next_double(void *state) { return (double)mrg_step(state) * MRG_NORM; }

/* M1 is no power of two, so one output is not 32 uniform bits. Read as the digits of a number
 * in base M1, n outputs give 32 (n - 1) low bits whose relative bias is about 2^-32. Unlike
 * rejection, this takes a fixed number of steps and keeps common random numbers aligned. */
static inline uint64_t low_bits(mrg_state *state, int outputs)
{
    uint64_t number = 0;
    while (outputs--) number = number * (uint64_t)MRG_M1 + (uint64_t)(mrg_step(state) - 1);
    return number;
}

static uint32_t next_uint32(void *state) { return (uint32_t)low_bits(state, 2); }

static uint64_t next_uint64(void *state) { return low_bits(state, 3); }

void mrg_bind(gsp_rng *rng, mrg_state *state)
{
    *rng = (gsp_rng){state, next_uint64, next_uint32, next_double, next_uint64};
}
