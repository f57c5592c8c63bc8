/* The three-station flow line with blocking after service. */
#ifndef GSP_FLOWLINE_H
#define GSP_FLOWLINE_H

#include <stdint.h>

#include "mrg32k3a.h"

/* The cap on a random warm-up, from the paper. */
#define FLOWLINE_MAX_RANDOM_WARMUP 20000

typedef struct {
    int64_t warmup, observed; /* in jobs */
    int random_warmup;        /* if set, the warm-up is exp(N(log_mean, log_sd^2)) instead */
    double log_mean, log_sd;
} flowline_run_length;

/* Consecutive replications of one system. */
typedef struct {
    int64_t system[5]; /* r1, r2, r3, b2, b3 */
    int64_t stream, start, count;
} flowline_batch;

typedef struct flowline_kernel flowline_kernel;

/* Builds the tables, MRG32k3a's included. Call it before anything else. */
void flowline_init(void);

/* The kernels that this CPU can run, fastest first; NULL past the last. */
const flowline_kernel *flowline_kernel_at(int position);

const char *flowline_kernel_name(const flowline_kernel *kernel);

/* Writes the batches' observations to `out`, in order. Every kernel gives the same bits.
 * Returns 0, or -1 when memory runs out. */
int flowline_simulate(const flowline_kernel *kernel, const flowline_run_length *length,
                      mrg_state seed, const flowline_batch *batches, int64_t batch_count,
                      double *out);

/* The same, with the same bits, but much faster where many batches want the same replications
 * of one stream: it makes their exponentials only once. */
int flowline_simulate_shared(const flowline_kernel *kernel, const flowline_run_length *length,
                             mrg_state seed, const flowline_batch *batches, int64_t batch_count,
                             double *out);

/* One replication on any generator, as a gsp_model. `system` holds r1, r2, r3, b2, b3 and then
 * the fields of flowline_run_length. Returns NAN when memory runs out. */
double flowline_model(const double *system, gsp_rng *rng);

#endif
