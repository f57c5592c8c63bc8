/* The draws of mrg_bind(), served from blocks. Call mrg_block_init() first.
 *
 * The first outputs after a start are stepped one by one, and then the blocks grow. So a short
 * replication does not pay for outputs that it never draws.
 */
#ifndef GSP_MRG_BUFFER_H
#define GSP_MRG_BUFFER_H

#include "mrg_block.h"

typedef struct {
    unsigned used;   /* outputs drawn from the block */
    unsigned length; /* of the block, or 0 while it only records single steps */
    mrg_block block;
} mrg_buffer;

/* Drops what is buffered, and goes on from `state`. */
static inline void mrg_buffer_start(mrg_buffer *buffer, const mrg_state *state)
{
    buffer->used = buffer->length = 0;
    for (int w = 0; w < 6; w++) buffer->block.word[w / 3][w % 3] = state->word[w];
}

/* The state after the outputs drawn so far. */
static inline mrg_state mrg_buffer_state(const mrg_buffer *buffer)
{
    return mrg_block_state(&buffer->block, buffer->used);
}

/* Makes `rng` draw from `buffer`. */
void mrg_buffer_bind(gsp_rng *rng, mrg_buffer *buffer);

#endif
