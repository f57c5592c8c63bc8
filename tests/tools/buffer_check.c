/* Draws a mix from each kernel and from the plain recurrence, and names those that agree. */
#include <stdio.h>
#include <string.h>

#include "mrg_buffer.h"

static int agrees(mrg_state state)
{
    mrg_buffer buffer;
    gsp_rng plain, fast;
    mrg_buffer_start(&buffer, &state);
    mrg_buffer_bind(&fast, &buffer);
    mrg_bind(&plain, &state);
    for (int n = 0; n < 100000; n++) {
        double u = plain.next_double(plain.state);
        if (u != fast.next_double(fast.state)) return 0;
        if (u < 0.5 && plain.next_uint32(plain.state) != fast.next_uint32(fast.state)) return 0;
        if (u > 0.3 && plain.next_uint64(plain.state) != fast.next_uint64(fast.state)) return 0;
        mrg_state reached = mrg_buffer_state(&buffer);
        if (memcmp(&reached, &state, sizeof state)) return 0;
        if (u < 0.002) mrg_buffer_start(&buffer, &state);
    }
    return 1;
}

int main(int count, char **kernels)
{
    for (int i = 1; i < count; i++) {
        const char *name = mrg_block_init(kernels[i]);
        if (!agrees((mrg_state){{1, 2, 3, 4, 5, 6}})) return 1;
        puts(name);
    }
    return 0;
}
