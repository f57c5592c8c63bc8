/* A window is as many consecutive replications as a kernel has lanes. Their exponentials are
 * tabulated together, and serve every system that wants any of them. */
#ifndef GSP_FLOWLINE_WINDOW_H
#define GSP_FLOWLINE_WINDOW_H

#include "flowline_lanes.h"

/* A system, and the window's replications that it wants. */
typedef struct {
    double mean_service[3];
    int32_t b3, total_buffer;
    int32_t first, end;
    double *throughput; /* of replication `first`; the others follow it */
} flowline_member;

typedef struct {
    const flowline_kernel *kernel;
    const flowline_run_length *length;
    mrg_state state; /* of the first replication */
    /* Those with equal buffers should be neighbours, or lanes go idle. */
    flowline_member *members;
    int64_t member_count;
    /* Scratch space, 64-byte aligned. In doubles: 3 * lanes for each job of the longest run in
     * whole blocks; 3 for each job; and TILE_VECTORS * width for each place of buffer. */
    double *table, *column, *ring;
} flowline_window;

/* Simulates the members and returns 1, or returns 0 if they are too few to repay a table. */
int flowline_run_window(const flowline_window *window);

#endif
