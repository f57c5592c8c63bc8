/* What the dispatcher and the kernels share. A lane of a vector runs one replication. */
#ifndef GSP_FLOWLINE_LANES_H
#define GSP_FLOWLINE_LANES_H

#include "flowline.h"

/* Jobs whose uniforms are drawn together. */
#define BLOCK 16

/* The most lanes that any kernel has in a vector, and in all its vectors. */
#define MAX_WIDTH 8
#define MAX_LANES 24

/* Vectors that run side by side on shared draws: enough to hide the recursion's latency. */
#define TILE_VECTORS 4

typedef struct {
    mrg_state state;
    double mean_service[3];
    int64_t buffer[2];
    int64_t warmup;
    double *throughput;
} flowline_lane;

/* Lines that share draws. All have the same b2 + b3, and those in one vector the same b3. */
typedef struct {
    double mean_service[3][TILE_VECTORS * MAX_WIDTH];
    int64_t total_buffer, b3[TILE_VECTORS * MAX_WIDTH];
    double *throughput[TILE_VECTORS * MAX_WIDTH]; /* NULL in an idle lane */
} flowline_tile;

/* The replications that each vector of a tile runs. */
typedef struct {
    const double *exponentials; /* by job, station and lane */
    int broadcast;              /* if set, there is one lane's worth, for all lanes */
    int64_t warmup[MAX_WIDTH], observed;
} flowline_draws;

struct flowline_kernel {
    const char *name;
    int width, lanes;
    /* Runs `lanes` replications. `rings` is 64-byte aligned scratch space for
     * 2 * lanes * (ring_length(largest buffer) + BLOCK) doubles. */
    void (*run)(const flowline_lane *lane, int64_t observed, void *rings);
    /* Writes the exponentials of `lanes` replications by vector, job, station and lane.
     * `jobs` is a multiple of BLOCK, and `table` is 64-byte aligned. */
    void (*tabulate)(const flowline_lane *lane, int64_t jobs, double *table);
    /* `ring` is 64-byte aligned scratch space for TILE_VECTORS * width * total_buffer doubles. */
    void (*run_tile)(const flowline_tile *tile, const flowline_draws *draws, void *ring);
};

int64_t flowline_warmup(const flowline_run_length *length, mrg_state replication);

static inline int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

static inline int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

static inline int64_t rounded_up(int64_t n, int64_t unit) { return (n + unit - 1) / unit * unit; }

static inline int64_t ring_length(int64_t buffer)
{
    return buffer <= 2 * BLOCK ? 2 * BLOCK : rounded_up(buffer, BLOCK);
}

extern const flowline_kernel flowline_avx512, flowline_avx2, flowline_neon, flowline_scalar;

#endif
