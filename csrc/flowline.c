/* Chooses a kernel, and fills its lanes with the replications of any mix of systems. */
#include <math.h>
#include <stdlib.h>

#include "flowline_lanes.h"
#include "log_table.h"

/* Replications lined up at a time: a multiple of every kernel's lanes. */
#define QUEUE 3072

ALIGNED(16) double flowline_log_rows[LOG_ROWS][2];

void flowline_init(void)
{
    mrg_init();
    for (int row = 0; row < LOG_ROWS; row++) {
        flowline_log_rows[row][0] = ldexp(LOG_CELL[row % 16][0], -(row / 16));
        flowline_log_rows[row][1] = fma(row / 16, -LOG_2, LOG_CELL[row % 16][1]);
    }
}

const flowline_kernel *flowline_kernel_at(int position)
{
    const flowline_kernel *usable[3];
    int count = 0;
#ifdef X86_KERNELS
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        usable[count++] = &flowline_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[count++] = &flowline_avx2;
#elif defined(NEON_KERNEL)
    usable[count++] = &flowline_neon;
#endif
    usable[count++] = &flowline_scalar;
    return 0 <= position && position < count ? usable[position] : NULL;
}

const char *flowline_kernel_name(const flowline_kernel *kernel) { return kernel->name; }

static int64_t lognormal_warmup(double log_mean, double log_sd, gsp_rng *rng)
{
    return (int64_t)fmin(round(exp(log_mean + log_sd * gsp_normal(rng))), FLOWLINE_MAX_RANDOM_WARMUP);
}

/* A random warm-up has a subsubstream of its own, which leaves the service times unchanged. */
int64_t flowline_warmup(const flowline_run_length *length, mrg_state replication)
{
    if (!length->random_warmup) return length->warmup;
    gsp_rng rng;
    mrg_jump(&replication, MRG_SUBSUBSTREAM, 1);
    mrg_bind(&rng, &replication);
    return lognormal_warmup(length->log_mean, length->log_sd, &rng);
}

static int by_warmup(const void *a, const void *b)
{
    int64_t first = ((const flowline_lane *)a)->warmup, second = ((const flowline_lane *)b)->warmup;
    return (first > second) - (first < second);
}

static void run_queue(const flowline_kernel *kernel, const flowline_run_length *length,
                      flowline_lane *queue, int count, void *rings)
{
    /* Lanes that run together all wait for the longest. */
    if (length->random_warmup) qsort(queue, (size_t)count, sizeof *queue, by_warmup);
    for (; count % kernel->lanes; count++) queue[count] = queue[count - 1];
    for (int i = 0; i < count; i += kernel->lanes) kernel->run(queue + i, length->observed, rings);
}

int flowline_simulate(const flowline_kernel *kernel, const flowline_run_length *length,
                      mrg_state seed, const flowline_batch *batches, int64_t batch_count,
                      double *out)
{
    int64_t largest = 0;
    for (int64_t b = 0; b < batch_count; b++) {
        if (batches[b].system[3] > largest) largest = batches[b].system[3];
        if (batches[b].system[4] > largest) largest = batches[b].system[4];
    }
    int64_t ring_rows = 2 * (ring_length(largest) + BLOCK);
    void *rings = new_block(ring_rows * kernel->lanes);
    flowline_lane *queue = malloc(QUEUE * sizeof *queue);
    if (!rings || !queue) {
        free(rings);
        free(queue);
        return -1;
    }

    int queued = 0;
    for (int64_t b = 0; b < batch_count; b++) {
        const int64_t *system = batches[b].system;
        flowline_lane lane = {.state = seed, .buffer = {system[3], system[4]}};
        for (int i = 0; i < 3; i++) lane.mean_service[i] = 1.0 / (double)system[i];
        mrg_jump(&lane.state, MRG_STREAM, (uint64_t)batches[b].stream);
        mrg_jump(&lane.state, MRG_SUBSTREAM, (uint64_t)batches[b].start);

        for (int64_t r = 0; r < batches[b].count; r++) {
            lane.warmup = flowline_warmup(length, lane.state);
            lane.throughput = out++;
            queue[queued++] = lane;
            mrg_jump(&lane.state, MRG_SUBSTREAM, 1);
            if (queued == QUEUE) {
                run_queue(kernel, length, queue, queued, aligned_doubles(rings));
                queued = 0;
            }
        }
    }
    run_queue(kernel, length, queue, queued, aligned_doubles(rings));
    free(rings);
    free(queue);
    return 0;
}

double flowline_model(const double *system, gsp_rng *rng)
{
    int64_t b2 = (int64_t)system[3], b3 = (int64_t)system[4], observed = (int64_t)system[6];
    int64_t warmup = system[7] ? lognormal_warmup(system[8], system[9], rng) : (int64_t)system[5];
    double *left2 = calloc((size_t)(b2 + b3), sizeof *left2);
    if (!left2) return NAN;
    double *left3 = left2 + b2, d1 = 0.0, d2 = 0.0, d3 = 0.0, warm_at = 0.0;

    for (int64_t job = 0; job < warmup + observed; job++) {
        if (job == warmup) warm_at = d3;
        d1 = fmax(d1 + gsp_exponential(rng) / system[0], left2[job % b2]);
        d2 = fmax(fmax(d1, d2) + gsp_exponential(rng) / system[1], left3[job % b3]);
        d3 = fmax(d2, d3) + gsp_exponential(rng) / system[2];
        left2[job % b2] = d2, left3[job % b3] = d3;
    }
    free(left2);
    return (double)observed / (d3 - warm_at);
}
