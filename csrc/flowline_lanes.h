/* What the dispatcher and the kernels share. A lane of a vector runs one replication. */
#ifndef GSP_FLOWLINE_LANES_H
#define GSP_FLOWLINE_LANES_H

#include "flowline.h"

/* Jobs whose uniforms are drawn together. */
#define BLOCK 16

typedef struct {
    mrg_state state;
    double mean_service[3];
    int64_t buffer[2];
    int64_t warmup;
    double *throughput;
} flowline_lane;

struct flowline_kernel {
    const char *name;
    int lanes;
    /* Runs `lanes` replications. `rings` is 64-byte aligned scratch space for
     * 2 * lanes * (ring_length(largest buffer) + BLOCK) doubles. */
    void (*run)(const flowline_lane *lane, int64_t observed, void *rings);
};

static inline int64_t ring_length(int64_t buffer)
{
    return buffer <= 2 * BLOCK ? 2 * BLOCK : (buffer + BLOCK - 1) / BLOCK * BLOCK;
}

extern const flowline_kernel flowline_avx512, flowline_avx2, flowline_neon, flowline_scalar;

#endif
