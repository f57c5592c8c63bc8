/* L'Ecuyer's MRG32k3a, with the stream layout of RngStreams. */
#ifndef GSP_MRG32K3A_H
#define GSP_MRG32K3A_H

#include <stdint.h>

#include "compiler.h"
#include "gsp.h"

#define MRG_M1 INT64_C(4294967087)
#define MRG_M2 INT64_C(4294944443)
#define MRG_A12 INT64_C(1403580)
#define MRG_A13 INT64_C(-810728)
#define MRG_A21 INT64_C(527612)
#define MRG_A23 INT64_C(-1370589)
#define MRG_NORM 2.328306549295727688e-10

/* Three words of each component, oldest first. */
typedef struct {
    uint32_t word[6];
} mrg_state;

/* Jumps of 2^127, 2^76 and 2^47 steps. */
typedef enum { MRG_STREAM, MRG_SUBSTREAM, MRG_SUBSUBSTREAM } mrg_level;

/* One step, giving a value from 1 to M1. */
static inline int64_t mrg_step(mrg_state *state)
{
    uint32_t *w = state->word;
    int64_t p1 = (int64_t)((uint64_t)(MRG_A12 * w[1] - MRG_A13 * (MRG_M1 - w[0])) % MRG_M1);
    int64_t p2 = (int64_t)((uint64_t)(MRG_A21 * w[5] - MRG_A23 * (MRG_M2 - w[3])) % MRG_M2);
    w[0] = w[1], w[1] = w[2], w[2] = (uint32_t)p1;
    w[3] = w[4], w[4] = w[5], w[5] = (uint32_t)p2;
    return p1 - p2 + (p1 > p2 ? 0 : MRG_M1);
}

/* Builds the jump tables. Call it before the first jump. */
void mrg_init(void);

/* Moves the state on by `count` streams, substreams or subsubstreams. */
void mrg_jump(mrg_state *state, mrg_level level, uint64_t count);

/* Makes `rng` draw from `state`. */
void mrg_bind(gsp_rng *rng, mrg_state *state);

#endif
