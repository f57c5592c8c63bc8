#include "mrg_buffer.h"

#include <stddef.h>

/* Keeps a slow path's saved registers out of its caller's fast path. */
#define OUT_OF_LINE static NEVER_INLINE

/* About as many as take the time of the first block. Fewer than any block holds. */
enum { SINGLE_STEPS = 12 };

/* Outputs are read as the digits of a number in base M1, for the reason given in mrg32k3a.c. */
static inline uint64_t append(uint64_t number, uint32_t digit)
{
    return number * (uint64_t)MRG_M1 + digit;
}

static inline uint64_t read_number(const uint32_t *digit, unsigned outputs)
{
    uint64_t number = 0;
    while (outputs--) number = append(number, *digit++);
    return number;
}

/* Starts from the present state, so a draw never straddles two blocks. */
OUT_OF_LINE uint64_t number_from_next_block(mrg_buffer *buffer, unsigned outputs)
{
    mrg_state state = mrg_buffer_state(buffer);
    unsigned length = buffer->length ? 2 * buffer->length : MRG_BLOCK_GRAIN;
    if (length > MRG_BLOCK_MAX) length = MRG_BLOCK_MAX;
    mrg_block_fill(&buffer->block, &state, length);
    buffer->length = length;
    buffer->used = outputs;
    return read_number(buffer->block.digit, outputs);
}

static inline uint64_t stepped_number(mrg_buffer *buffer, size_t used, unsigned outputs)
{
    mrg_state state = mrg_block_state(&buffer->block, (unsigned)used);
    uint64_t number = 0;
    for (size_t n = used; n < used + outputs; n++) {
        number = append(number, (uint32_t)(mrg_step(&state) - 1));
        buffer->block.word[0][3 + n] = state.word[2];
        buffer->block.word[1][3 + n] = state.word[5];
    }
    buffer->used = (unsigned)used + outputs;
    return number;
}

static inline uint64_t next_number(mrg_buffer *buffer, unsigned outputs)
{
    unsigned used = buffer->used;
    if (UNLIKELY(used + outputs > buffer->length)) {
        if (used + outputs <= SINGLE_STEPS) return stepped_number(buffer, used, outputs);
        return number_from_next_block(buffer, outputs);
    }
    buffer->used = used + outputs;
    return read_number(buffer->block.digit + used, outputs);
}

static double next_double(void *state)
{
    return (double)((uint32_t)next_number(state, 1) + 1) * MRG_NORM;
}

static uint32_t next_uint32(void *state) { return (uint32_t)next_number(state, 2); }

static uint64_t next_uint64(void *state) { return next_number(state, 3); }

void mrg_buffer_bind(gsp_rng *rng, mrg_buffer *buffer)
{
    *rng = (gsp_rng){buffer, next_uint64, next_uint32, next_double, next_uint64};
}
