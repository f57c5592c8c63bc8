/* Many consecutive outputs of MRG32k3a at once, on the vector units. */
#ifndef GSP_MRG_BLOCK_H
#define GSP_MRG_BLOCK_H

#include "mrg32k3a.h"

/* A block's length is a multiple of the grain, which holds whole vectors and whole draws of two
 * or three outputs. The longest needs 18 kB of tables, which must stay in the first cache. */
enum { MRG_BLOCK_GRAIN = 48, MRG_BLOCK_MAX = 4 * MRG_BLOCK_GRAIN };

typedef struct {
    uint32_t digit[MRG_BLOCK_MAX];       /* each output less 1: from 0 to M1 - 1 */
    uint32_t word[2][3 + MRG_BLOCK_MAX]; /* each component: the starting state, then new words */
} mrg_block;

/* Builds the tables. Chooses the kernel named "avx512", "avx2" or "scalar" if this CPU has it,
 * and otherwise the fastest. Returns the name of the choice. All kernels give the same bits. */
const char *mrg_block_init(const char *kernel);

/* Makes the `length` outputs that follow `state`. */
void mrg_block_fill(mrg_block *block, const mrg_state *state, unsigned length);

/* The state after the block's first `used` outputs. */
static inline mrg_state mrg_block_state(const mrg_block *block, unsigned used)
{
    const uint32_t *x = block->word[0] + used, *y = block->word[1] + used;
    return (mrg_state){{x[0], x[1], x[2], y[0], y[1], y[2]}};
}

#endif
