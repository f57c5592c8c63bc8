/* The flow-line kernel, written once and included by one file for each instruction set.
 *
 * That file defines:
 *   KERNEL, KERNEL_NAME  the flowline_kernel to define, and its name
 *   TARGET               the function attribute that enables the instructions
 *   WIDTH, VECTORS       lanes in a vector, and vectors whose generators are interleaved
 *   FEW_REGISTERS        if there are only 16 vector registers
 *   vec, vmask           WIDTH doubles, with C's + - *, and a choice among them
 *   splat, load, fmadd, later (maximum), positive, choose, add_unless_positive
 *   split                m * slope[cell] as two factors, and offset[cell] - e log 2 (log_table.h)
 *
 * Each of these is exact or correctly rounded, and the build forbids contraction, so all
 * kernels agree bit for bit.
 */
#include <string.h>

#include "flowline_lanes.h"

#define LANES (WIDTH * VECTORS)
#define HOT TARGET static ALWAYS_INLINE

/* Generator words are doubles, stored as the residue of word - CENTRE that is nearest zero.
 * The recurrence gains a constant, which a multiply-add absorbs; every product stays below
 * 2^53; and reduction is rounding to nearest, with no correction step. The quotient's error is
 * under 0.85 / (2 m) for both moduli, so it always rounds the right way. */
#define CENTRE ((MRG_M2 - 1) / 2)
#define ROUNDER 0x1.8p52

static inline double centred(int64_t word, int64_t modulus)
{
    int64_t residue = word - CENTRE;
    return (double)(residue > modulus / 2 ? residue - modulus : residue);
}

HOT vec recur(int64_t a, vec newer, int64_t b, vec older, int64_t modulus)
{
    vec constant = splat((double)((a + b - 1) * CENTRE % modulus));
    vec sum = fmadd(splat((double)a), newer, fmadd(splat((double)b), older, constant));
    vec quotient = fmadd(sum, splat(1.0 / (double)modulus), splat(ROUNDER)) - splat(ROUNDER);
    return fmadd(quotient, splat((double)-modulus), sum);
}

/* draw() makes the outputs, from 1 to M1, for some jobs. The state runs a job ahead of the
 * outputs, which keeps them off its dependency chain. */
#ifndef FEW_REGISTERS
/* Three steps bring each word back to its place. */
HOT void draw(vec state[VECTORS][6], vec outputs[VECTORS][BLOCK + 1][3], int jobs)
{
    for (int job = 0; job < jobs; job++) {
        UNROLL(3)
        for (int i = 0; i < 3; i++) {
            UNROLL(8)
            for (int v = 0; v < VECTORS; v++) {
                vec *x = state[v], *y = state[v] + 3;
                outputs[v][job][i] = add_unless_positive(x[i] - y[i], splat((double)MRG_M1));
                x[i] = recur(MRG_A12, x[(i + 1) % 3], MRG_A13, x[i], MRG_M1);
                y[i] = recur(MRG_A21, y[(i + 2) % 3], MRG_A23, y[i], MRG_M2);
            }
        }
    }
}
#else
/* Keeps the compiler from carrying the table's rows in registers, which would spill. */
static inline void *opaque(void *pointer)
{
    __asm__("" : "+r"(pointer));
    return pointer;
}

/* The state and both components' constants do not fit in 16 registers. So the second component
 * fills a table, from row 3 on, and then the first overwrites it from row 0. */
TARGET NEVER_INLINE static void
draw(vec state[VECTORS][6], vec outputs[VECTORS][BLOCK + 1][3], int jobs)
{
    vec words[3 * BLOCK + 6][VECTORS], newest[VECTORS];
    for (int v = 0; v < VECTORS; v++) {
        for (int w = 0; w < 6; w++) words[w][v] = state[v][w];
        newest[v] = state[v][5];
    }
    for (int n = 0; n < 3 * jobs; n++) {
        vec(*row)[VECTORS] = opaque(words + n + 3);
        UNROLL(8)
        for (int v = 0; v < VECTORS; v++)
            row[3][v] = newest[v] = recur(MRG_A21, newest[v], MRG_A23, row[0][v], MRG_M2);
    }
    for (int n = 0; n < 3 * jobs; n++) {
        vec(*row)[VECTORS] = opaque(words + n);
        UNROLL(8)
        for (int v = 0; v < VECTORS; v++) {
            vec oldest = row[0][v];
            ((vec *)outputs[v])[n] = add_unless_positive(oldest - row[3][v], splat((double)MRG_M1));
            row[3][v] = recur(MRG_A12, row[1][v], MRG_A13, oldest, MRG_M1);
        }
    }
    for (int v = 0; v < VECTORS; v++)
        for (int w = 0; w < 6; w++) state[v][w] = words[3 * jobs + w][v];
}
#endif

/* -log(output * NORM) in two halves, so that a loop can overlap them; see log_table.h. */
typedef struct {
    vec x, base;
} reduced;

HOT reduced reduce(const vec *output)
{
    vec factor, slope, base;
    split(output, &factor, &slope, &base);
    return (reduced){fmadd(factor, slope, splat(LOG_SHIFT)), base};
}

HOT vec exponential(reduced u)
{
    vec poly = fmadd(fmadd(u.x, u.x, splat(LOG_C3)), u.x, splat(LOG_C2));
    return fmadd(fmadd(poly, u.x, splat(LOG_C1)), u.x, u.base);
}

/* The departure times from station 2 or 3 of the jobs that can still block the one before.
 * Rows 0 to BLOCK - 1 are repeated after row length - 1, so no block's reads wrap round. */
typedef struct {
    vec *times;
    int64_t length, head; /* head is the row of the block's first job: BLOCK to length */
    int64_t buffer[WIDTH];
    vmask like_last; /* the lanes whose buffer equals the last lane's */
} ring;

/* How many sizes of one buffer a vector's lanes have between them. */
typedef enum { ONE_SIZE, TWO_SIZES, MANY_SIZES } variety;

typedef struct {
    vec mean_service[3], departure[3];
    ring left[2];
    variety sizes;
} line;

HOT void advance(ring *left)
{
    if (left->head == left->length) {
        UNROLL(16)
        for (int i = 0; i < BLOCK; i++) left->times[i] = left->times[left->length + i];
        left->head = 0;
    }
    left->head += BLOCK;
}

/* The departures that make room, in one lane, for the jobs of this block. */
HOT const vec *blockers(const ring *left, int lane)
{
    int64_t row = left->head - left->buffer[lane];
    return left->times + (row < 0 ? row + left->length : row);
}

HOT double in_lane(const vec *row, int lane) { return ((const double *)row)[lane]; }

/* When the buffer has room for a job. A vector seldom spans more than two systems, and then
 * two loads do the work of a gather. */
HOT vec room_at(const vec *const rows[WIDTH], vmask like_last, int job, variety sizes)
{
    if (sizes == ONE_SIZE) return rows[0][job];
    if (sizes == TWO_SIZES) return choose(like_last, rows[WIDTH - 1][job], rows[0][job]);
    double times[WIDTH];
    UNROLL(8)
    for (int i = 0; i < WIDTH; i++) times[i] = in_lane(rows[i] + job, i);
    return load(times);
}

HOT void serve_block(line *self, vec outputs[BLOCK][3], variety sizes)
{
    const vec *rows2[WIDTH], *rows3[WIDTH];
    ring *ring2 = &self->left[0], *ring3 = &self->left[1];
    advance(ring2);
    advance(ring3);
    UNROLL(8)
    for (int i = 0; i < WIDTH; i++) rows2[i] = blockers(ring2, i), rows3[i] = blockers(ring3, i);

    vec *left2 = ring2->times + ring2->head, *left3 = ring3->times + ring3->head;
    const vmask like_last2 = ring2->like_last, like_last3 = ring3->like_last;
    const vec mean1 = self->mean_service[0], mean2 = self->mean_service[1];
    const vec mean3 = self->mean_service[2];
    vec d1 = self->departure[0], d2 = self->departure[1], d3 = self->departure[2];
    reduced next[3];
    for (int i = 0; i < 3; i++) next[i] = reduce(&outputs[0][i]);
    UNROLL(1)
    for (int job = 0; job < BLOCK; job++) {
        vec e[3];
        for (int i = 0; i < 3; i++) e[i] = exponential(next[i]);
        if (job + 1 < BLOCK)
            for (int i = 0; i < 3; i++) next[i] = reduce(&outputs[job + 1][i]);
        d1 = later(fmadd(e[0], mean1, d1), room_at(rows2, like_last2, job, sizes));
        d2 = later(fmadd(e[1], mean2, later(d1, d2)), room_at(rows3, like_last3, job, sizes));
        d3 = fmadd(e[2], mean3, later(d2, d3));
        left2[job] = d2, left3[job] = d3;
    }
    self->departure[0] = d1, self->departure[1] = d2, self->departure[2] = d3;
}

HOT void load_state(vec state[6], const flowline_lane *lane)
{
    double column[WIDTH];
    for (int w = 0; w < 6; w++) {
        for (int i = 0; i < WIDTH; i++)
            column[i] = centred(lane[i].state.word[w], w < 3 ? MRG_M1 : MRG_M2);
        state[w] = load(column);
    }
}

/* Sets up an empty line for WIDTH lanes, and returns the scratch space that is left. */
HOT vec *start_line(line *self, const flowline_lane *lane, vec *scratch)
{
    double column[WIDTH];
    for (int station = 0; station < 3; station++) {
        for (int i = 0; i < WIDTH; i++) column[i] = lane[i].mean_service[station];
        self->mean_service[station] = load(column);
        self->departure[station] = splat(0.0);
    }
    self->sizes = ONE_SIZE;
    for (int b = 0; b < 2; b++) {
        ring *left = &self->left[b];
        int64_t largest = 0;
        for (int i = 0; i < WIDTH; i++) {
            int64_t size = left->buffer[i] = lane[i].buffer[b];
            int like_last = size == lane[WIDTH - 1].buffer[b];
            column[i] = like_last;
            int like_first = size == lane[0].buffer[b];
            variety sizes = like_last ? ONE_SIZE : like_first ? TWO_SIZES : MANY_SIZES;
            if (sizes > self->sizes) self->sizes = sizes;
            if (size > largest) largest = size;
        }
        left->like_last = positive(load(column));
        left->length = ring_length(largest);
        left->head = 0;
        left->times = memset(scratch, 0, (size_t)(left->length + BLOCK) * sizeof *scratch);
        scratch += left->length + BLOCK;
    }
    return scratch;
}

TARGET static void run(const flowline_lane *lane, int64_t observed, void *scratch)
{
    vec state[VECTORS][6];
    vec outputs[VECTORS][BLOCK + 1][3]; /* split() may read past the last job */
    line lines[VECTORS];
    double warm_at[LANES] = {0.0};
    for (int v = 0; v < VECTORS; v++) {
        load_state(state[v], lane + v * WIDTH);
        scratch = start_line(&lines[v], lane + v * WIDTH, scratch);
    }
    draw(state, outputs, 1); /* the state's head start */

    /* next_mark is the next job whose departure starts or ends a lane's observation. */
    for (int64_t first = 0, next_mark = 0; next_mark < INT64_MAX; first += BLOCK) {
        draw(state, outputs, BLOCK);
        for (int v = 0; v < VECTORS; v++) {
            /* Constants, so that each case is compiled on its own. */
            if (lines[v].sizes == ONE_SIZE) serve_block(&lines[v], outputs[v], ONE_SIZE);
            else if (lines[v].sizes == TWO_SIZES) serve_block(&lines[v], outputs[v], TWO_SIZES);
            else serve_block(&lines[v], outputs[v], MANY_SIZES);
        }
        int64_t end = first + BLOCK;
        if (next_mark >= end) continue;

        next_mark = INT64_MAX;
        for (int i = 0; i < LANES; i++) {
            const ring *left3 = &lines[i / WIDTH].left[1];
            const vec *block = left3->times + left3->head;
            int64_t warm = lane[i].warmup - 1, last = warm + observed;
            if (first <= warm && warm < end) warm_at[i] = in_lane(block + (warm - first), i % WIDTH);
            if (first <= last && last < end) {
                double elapsed = in_lane(block + (last - first), i % WIDTH) - warm_at[i];
                *lane[i].throughput = (double)observed / elapsed;
            }
            int64_t mark = warm >= end ? warm : last;
            if (mark >= end && mark < next_mark) next_mark = mark;
        }
    }
}

#include "flowline_shared_kernel.h"

const flowline_kernel KERNEL = {KERNEL_NAME, WIDTH, LANES, run, tabulate, run_tile};
