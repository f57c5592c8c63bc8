/* Cuts batches on one stream into windows, and leaves to the plain kernel those that few want.
 *
 * No draws are kept between calls. At 49 kB a replication few would fit, and a call with many
 * systems spends little of its time on them. */
#include <stdlib.h>
#include <string.h>

#include "flowline_window.h"
#include "radix_sort.h"

/* These keep the table within 38 MB, and the ring within 1 MB. */
#define MAX_SHARED_JOBS 65536
#define MAX_SHARED_BUFFER 4096

typedef struct {
    const flowline_batch *batches;
    int64_t batch_count;
    int64_t lanes;
    double **out; /* where each batch's observations go */
    /* The part of a batch that lies in one window: `key` is the window, and `index` the batch. */
    keyed_index *pieces;
    int64_t piece_count;
} schedule;

static int64_t total_buffer(const flowline_batch *batch)
{
    return batch->system[3] + batch->system[4];
}

static int64_t end_window(const flowline_batch *batch, int64_t lanes)
{
    return (batch->start + batch->count + lanes - 1) / lanes;
}

/* Lists the pieces by window, and within a window by buffers. Returns 0 or -1. */
static int cut_into_pieces(schedule *self)
{
    keyed_index *order = malloc((size_t)self->batch_count * sizeof *order);
    if (!order) return -1;
    int64_t most_pieces = 0;
    for (int64_t b = 0; b < self->batch_count; b++) {
        const flowline_batch *batch = &self->batches[b];
        order[b] = (keyed_index){(uint64_t)(total_buffer(batch) << 32 | batch->system[4]), b};
        most_pieces += batch->count / self->lanes + 2;
    }
    self->pieces = malloc((size_t)most_pieces * sizeof *self->pieces);
    if (!self->pieces || radix_sort(order, self->batch_count)) {
        free(order);
        return -1;
    }

    for (int64_t i = 0; i < self->batch_count; i++) {
        const flowline_batch *batch = &self->batches[order[i].index];
        if (!batch->count) continue;
        int64_t end = end_window(batch, self->lanes);
        for (int64_t window = batch->start / self->lanes; window < end; window++)
            self->pieces[self->piece_count++] = (keyed_index){(uint64_t)window, order[i].index};
    }
    free(order);
    return radix_sort(self->pieces, self->piece_count);
}

static flowline_batch batch_of(const schedule *self, keyed_index piece)
{
    flowline_batch batch = self->batches[piece.index];
    int64_t window_start = (int64_t)piece.key * self->lanes;
    int64_t end = smaller(batch.start + batch.count, window_start + self->lanes);
    batch.start = larger(batch.start, window_start);
    batch.count = end - batch.start;
    return batch;
}

static double *out_of(const schedule *self, keyed_index piece, int64_t replication)
{
    return self->out[piece.index] + (replication - self->batches[piece.index].start);
}

static flowline_member member_of(const schedule *self, keyed_index piece)
{
    flowline_batch batch = batch_of(self, piece);
    int64_t first = batch.start - (int64_t)piece.key * self->lanes;
    flowline_member member = {
        .b3 = (int32_t)batch.system[4],
        .total_buffer = (int32_t)total_buffer(&batch),
        .first = (int32_t)first,
        .end = (int32_t)(first + batch.count),
        .throughput = out_of(self, piece, batch.start),
    };
    for (int i = 0; i < 3; i++) member.mean_service[i] = 1.0 / (double)batch.system[i];
    return member;
}

/* Runs the windows that repay a table, and keeps only the other windows' pieces. */
static void run_windows(schedule *self, flowline_window *window, mrg_state stream)
{
    int64_t kept = 0;
    for (int64_t next = 0; next < self->piece_count;) {
        uint64_t number = self->pieces[next].key;
        window->state = stream;
        mrg_jump(&window->state, MRG_SUBSTREAM, number * (uint64_t)self->lanes);

        int64_t first = next;
        for (; next < self->piece_count && self->pieces[next].key == number; next++)
            window->members[next - first] = member_of(self, self->pieces[next]);
        window->member_count = next - first;
        if (flowline_run_window(window)) continue;
        for (int64_t i = first; i < next; i++) self->pieces[kept++] = self->pieces[i];
    }
    self->piece_count = kept;
}

/* Runs the remaining pieces in one call, which fills the plain kernel's lanes. Returns 0 or -1. */
static int run_unshared(const schedule *self, const flowline_window *window, mrg_state seed)
{
    int64_t count = self->piece_count;
    if (!count) return 0;
    flowline_batch *batches = malloc((size_t)count * sizeof *batches);
    if (!batches) return -1;
    int64_t replications = 0;
    for (int64_t i = 0; i < count; i++) {
        batches[i] = batch_of(self, self->pieces[i]);
        replications += batches[i].count;
    }

    int status = -1;
    double *values = malloc((size_t)replications * sizeof *values), *next = values;
    if (values)
        status = flowline_simulate(window->kernel, window->length, seed, batches, count, values);
    for (int64_t i = 0; i < count && status == 0; i++) {
        double *out = out_of(self, self->pieces[i], batches[i].start);
        memcpy(out, next, (size_t)batches[i].count * sizeof *next);
        next += batches[i].count;
    }
    free(values);
    free(batches);
    return status;
}

int flowline_simulate_shared(const flowline_kernel *kernel, const flowline_run_length *length,
                             mrg_state seed, const flowline_batch *batches, int64_t batch_count,
                             double *out)
{
    int64_t warmup = length->random_warmup ? FLOWLINE_MAX_RANDOM_WARMUP : length->warmup;
    int64_t jobs = rounded_up(warmup + length->observed, BLOCK), buffer = 0;
    int one_stream = 1;
    for (int64_t b = 0; b < batch_count; b++) {
        buffer = larger(buffer, total_buffer(&batches[b]));
        if (batches[b].stream != batches[0].stream) one_stream = 0;
    }
    if (batch_count < 2 || !one_stream || jobs > MAX_SHARED_JOBS || buffer > MAX_SHARED_BUFFER)
        return flowline_simulate(kernel, length, seed, batches, batch_count, out);

    schedule plan = {batches, batch_count, kernel->lanes, NULL, NULL, 0};
    plan.out = malloc((size_t)batch_count * sizeof *plan.out);
    /* Multiples of BLOCK, so each part is as well aligned as the first. */
    int64_t table = 3 * kernel->lanes * jobs, column = 3 * jobs;
    void *scratch = new_block(table + column + TILE_VECTORS * kernel->width * buffer);
    flowline_window window = {
        .kernel = kernel,
        .length = length,
        .members = malloc((size_t)batch_count * sizeof *window.members),
    };
    int status = plan.out && window.members && scratch ? cut_into_pieces(&plan) : -1;
    if (status == 0) {
        window.table = aligned_doubles(scratch);
        window.column = window.table + table;
        window.ring = window.column + column;
        for (int64_t b = 0; b < batch_count; b++) {
            plan.out[b] = out;
            out += batches[b].count;
        }
        mrg_state stream = seed;
        mrg_jump(&stream, MRG_STREAM, (uint64_t)batches[0].stream);
        run_windows(&plan, &window, stream);
        status = run_unshared(&plan, &window, seed);
    }
    free(plan.out);
    free(plan.pieces);
    free(window.members);
    free(scratch);
    return status;
}
