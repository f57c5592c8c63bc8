/* The kernel for common random numbers: `tabulate` makes the exponentials once, and `run_tile`
 * runs only the recursion. This is part of flowline_kernel.h, and keeps its order of operations. */

#if WIDTH > MAX_WIDTH || LANES > MAX_LANES
#error "the dispatcher's arrays are too short"
#endif

TARGET static void tabulate(const flowline_lane *lane, int64_t jobs, double *table)
{
    vec state[VECTORS][6];
    vec outputs[VECTORS][BLOCK + 1][3]; /* split() may read past the last job */
    for (int v = 0; v < VECTORS; v++) load_state(state[v], lane + v * WIDTH);
    draw(state, outputs, 1); /* the state's head start */

    for (int64_t first = 0; first < jobs; first += BLOCK) {
        draw(state, outputs, BLOCK);
        for (int v = 0; v < VECTORS; v++) {
            vec *row = (vec *)table + 3 * (v * jobs + first);
            for (int job = 0; job < BLOCK; job++)
                for (int i = 0; i < 3; i++) *row++ = exponential(reduce(&outputs[v][job][i]));
        }
    }
}

/* One ring of b2 + b3 rows serves both buffers. A departure from station 2 lies in its row for b2
 * jobs, until station 1 needs it. One from station 3 then takes its place for b3 jobs. So lines
 * with the same total wrap round equally seldom, and their rings are as small as can be. */
typedef struct {
    vec mean_service[3][TILE_VECTORS], departure[3][TILE_VECTORS];
    vec (*ring)[TILE_VECTORS];
    int64_t rows;
    int64_t row2, row3[TILE_VECTORS]; /* where the next departures from stations 2 and 3 go */
} tile_lines;

static inline int64_t wrapped(int64_t row, int64_t rows) { return row == rows ? 0 : row; }

/* Serves up to `jobs` jobs, stopping where a ring wraps round. Returns how many it served. */
HOT int64_t serve_stretch(tile_lines *self, const double *draws, int64_t jobs, int broadcast)
{
    vec *left2 = self->ring[self->row2], *left3[TILE_VECTORS];
    jobs = smaller(jobs, self->rows - self->row2);
    UNROLL(4)
    for (int v = 0; v < TILE_VECTORS; v++) {
        left3[v] = &self->ring[self->row3[v]][v];
        jobs = smaller(jobs, self->rows - self->row3[v]);
    }

    for (int64_t at = 0; at < jobs * TILE_VECTORS; at += TILE_VECTORS) {
        vec e[3];
        UNROLL(3)
        for (int i = 0; i < 3; i++) {
            e[i] = broadcast ? splat(*draws) : load(draws);
            draws += broadcast ? 1 : WIDTH;
        }
        UNROLL(4)
        for (int v = 0; v < TILE_VECTORS; v++) {
            vec d1 = self->departure[0][v], d2 = self->departure[1][v], d3 = self->departure[2][v];
            d1 = later(fmadd(e[0], self->mean_service[0][v], d1), left3[v][at]);
            d2 = later(fmadd(e[1], self->mean_service[1][v], later(d1, d2)), left2[at + v]);
            d3 = fmadd(e[2], self->mean_service[2][v], later(d2, d3));
            left2[at + v] = d2, left3[v][at] = d3;
            self->departure[0][v] = d1, self->departure[1][v] = d2, self->departure[2][v] = d3;
        }
    }

    self->row2 = wrapped(self->row2 + jobs, self->rows);
    UNROLL(4)
    for (int v = 0; v < TILE_VECTORS; v++)
        self->row3[v] = wrapped(self->row3[v] + jobs, self->rows);
    return jobs;
}

/* Serves the jobs from `job` to before `end`, on a copy that can stay in registers. */
HOT void serve_until(tile_lines *self, const double *draws, int64_t job, int64_t end, int broadcast)
{
    tile_lines lines = *self;
    int64_t draws_per_job = broadcast ? 3 : 3 * WIDTH;
    while (job < end)
        job += serve_stretch(&lines, draws + job * draws_per_job, end - job, broadcast);
    *self = lines;
}

HOT void start_tile(tile_lines *self, const flowline_tile *tile, void *ring)
{
    self->rows = tile->total_buffer;
    self->ring = memset(ring, 0, (size_t)self->rows * sizeof *self->ring);
    self->row2 = 0;
    for (int v = 0; v < TILE_VECTORS; v++) {
        self->row3[v] = tile->b3[v * WIDTH] % self->rows; /* an idle vector may have any b3 */
        for (int station = 0; station < 3; station++) {
            self->mean_service[station][v] = load(&tile->mean_service[station][v * WIDTH]);
            self->departure[station][v] = splat(0.0);
        }
    }
}

TARGET static void run_tile(const flowline_tile *tile, const flowline_draws *draws, void *ring)
{
    tile_lines lines;
    double warm_at[TILE_VECTORS][WIDTH] = {{0.0}};
    start_tile(&lines, tile, ring);

    /* A mark is a count of departures that starts or ends a lane's observation. */
    for (int64_t served = 0, mark = 0; mark < INT64_MAX;) {
        /* Constants, so that each case is compiled on its own. */
        if (draws->broadcast) serve_until(&lines, draws->exponentials, served, mark, 1);
        else serve_until(&lines, draws->exponentials, served, mark, 0);
        served = mark;

        mark = INT64_MAX;
        for (int i = 0; i < WIDTH; i++) {
            int64_t warm = draws->warmup[i], last = warm + draws->observed;
            for (int v = 0; v < TILE_VECTORS; v++) {
                double now = in_lane(&lines.departure[2][v], i);
                double *throughput = tile->throughput[v * WIDTH + i];
                if (served == warm) warm_at[v][i] = now;
                if (served == last && throughput)
                    *throughput = (double)draws->observed / (now - warm_at[v][i]);
            }
            if (served < last) mark = smaller(mark, served < warm ? warm : last);
        }
    }
}
