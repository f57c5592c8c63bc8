/* Lays a window's systems and replications out in tiles, in whichever way idles fewer lanes.
 *
 * Across systems, a vector holds one replication of systems with equal buffers. That suits early
 * rounds, with many systems and short batches. Across replications, it holds one system. */
#include "flowline_window.h"

#include <string.h>

/* Copying a replication out of the table, and its last tile's idle part, in vectors served. */
#define COLUMN_COST 4

typedef struct {
    const flowline_window *window;
    flowline_draws draws;
    flowline_tile tile;
    int filled; /* lanes */
} tiler;

/* What one vector of the table holds. */
typedef struct {
    int first; /* replication, within the window */
    const double *exponentials;
    const flowline_lane *lane;
} slice;

static int wants(const flowline_member *member, int first, int count)
{
    return member->first < first + count && first < member->end;
}

static double *throughput_of(const flowline_member *member, int replication)
{
    if (!wants(member, replication, 1)) return NULL;
    return member->throughput + (replication - member->first);
}

static void flush(tiler *self)
{
    if (!self->filled) return;
    self->window->kernel->run_tile(&self->tile, &self->draws, self->window->ring);
    memset(self->tile.throughput, 0, sizeof self->tile.throughput);
    self->filled = 0;
}

static inline void add_lane(tiler *self, const flowline_member *member, double *throughput)
{
    flowline_tile *tile = &self->tile;
    int width = self->window->kernel->width;
    if (self->filled && member->b3 != tile->b3[self->filled - 1])
        self->filled = (int)rounded_up(self->filled, width);
    if (self->filled == TILE_VECTORS * width || member->total_buffer != tile->total_buffer)
        flush(self);

    int lane = self->filled++;
    for (int i = 0; i < 3; i++) tile->mean_service[i][lane] = member->mean_service[i];
    tile->total_buffer = member->total_buffer;
    tile->b3[lane] = member->b3;
    tile->throughput[lane] = throughput;
}

static void run_across_replications(const flowline_window *window, slice part)
{
    int width = window->kernel->width;
    tiler self = {window, .draws = {part.exponentials, .observed = window->length->observed}};
    for (int i = 0; i < width; i++) self.draws.warmup[i] = part.lane[i].warmup;

    for (int64_t m = 0; m < window->member_count; m++) {
        const flowline_member *member = &window->members[m];
        if (!wants(member, part.first, width)) continue;
        for (int i = 0; i < width; i++)
            add_lane(&self, member, throughput_of(member, part.first + i));
    }
    flush(&self);
}

/* Runs the replication in one lane of a slice. */
static void run_across_systems(const flowline_window *window, slice part, int lane)
{
    int width = window->kernel->width;
    int64_t warmup = part.lane[lane].warmup, observed = window->length->observed;
    tiler self = {window, .draws = {window->column, .broadcast = 1, .observed = observed}};
    for (int i = 0; i < width; i++) self.draws.warmup[i] = warmup;

    /* Read in place, the other lanes' draws would push the ring out of the cache. */
    for (int64_t n = 0; n < 3 * (warmup + observed); n++)
        window->column[n] = part.exponentials[n * width + lane];

    for (int64_t m = 0; m < window->member_count; m++) {
        double *throughput = throughput_of(&window->members[m], part.first + lane);
        if (throughput) add_lane(&self, &window->members[m], throughput);
    }
    flush(&self);
}

static int64_t vectors_across_systems(const flowline_window *window, int replication)
{
    const flowline_member *previous = NULL;
    int64_t vectors = 0;
    int room = 0;
    for (int64_t m = 0; m < window->member_count; m++) {
        const flowline_member *member = &window->members[m];
        if (!wants(member, replication, 1)) continue;
        if (!room || member->b3 != previous->b3) {
            vectors++;
            room = window->kernel->width;
        }
        room--;
        previous = member;
    }
    return vectors;
}

static void run_slice(const flowline_window *window, slice part)
{
    int width = window->kernel->width;
    int64_t systems = 0;
    for (int64_t m = 0; m < window->member_count; m++)
        systems += wants(&window->members[m], part.first, width);
    if (!systems) return;

    int64_t vectors[MAX_WIDTH], longest = 0, cost_across_systems = 0;
    for (int i = 0; i < width; i++) {
        int64_t jobs = part.lane[i].warmup + window->length->observed;
        longest = larger(longest, jobs);
        vectors[i] = vectors_across_systems(window, part.first + i);
        if (vectors[i]) cost_across_systems += (vectors[i] + COLUMN_COST) * jobs;
    }

    if (systems * longest <= cost_across_systems) {
        run_across_replications(window, part);
        return;
    }
    for (int i = 0; i < width; i++)
        if (vectors[i]) run_across_systems(window, part, i);
}

int flowline_run_window(const flowline_window *window)
{
    const flowline_kernel *kernel = window->kernel;
    flowline_lane lane[MAX_LANES];
    int64_t jobs_before[MAX_LANES + 1] = {0}, longest = 0;
    mrg_state state = window->state;
    for (int i = 0; i < kernel->lanes; i++) {
        lane[i] = (flowline_lane){.state = state, .warmup = flowline_warmup(window->length, state)};
        int64_t jobs = lane[i].warmup + window->length->observed;
        jobs_before[i + 1] = jobs_before[i] + jobs;
        longest = larger(longest, jobs);
        mrg_jump(&state, MRG_SUBSTREAM, 1);
    }

    /* A table costs about as much as simulating its replications once. */
    int64_t wanted = 0;
    for (int64_t m = 0; m < window->member_count; m++)
        wanted += jobs_before[window->members[m].end] - jobs_before[window->members[m].first];
    if (wanted < 2 * kernel->lanes * longest) return 0;

    int64_t jobs = rounded_up(longest, BLOCK);
    kernel->tabulate(lane, jobs, window->table);
    for (int first = 0; first < kernel->lanes; first += kernel->width)
        run_slice(window, (slice){first, window->table + 3 * jobs * first, lane + first});
    return 1;
}
