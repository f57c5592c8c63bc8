/* Write a simulator that gsp runs without the GIL:
 *
 *     double my_model(const double *system, gsp_rng *rng);
 *
 * It returns one replication of the system whose parameters are system[0], system[1], ...
 * Several threads call it at once, so it must keep no state between calls. Return NAN to
 * stop the run with an error.
 */
#ifndef GSP_H
#define GSP_H

#include <math.h>
#include <stdint.h>

/* Laid out like NumPy's bitgen_t: cast it to use numpy/random/distributions.h. */
typedef struct gsp_rng {
    void *state;
    uint64_t (*next_uint64)(void *state);
    uint32_t (*next_uint32)(void *state);
    double (*next_double)(void *state);
    uint64_t (*next_raw)(void *state);
} gsp_rng;

typedef double (*gsp_model)(const double *system, gsp_rng *rng);

/* Uniform on (0, 1). */
static inline double gsp_uniform(gsp_rng *rng)
{
    double u;
    do {
        u = rng->next_double(rng->state);
    } while (u == 0.0); /* Philox and ThreeFry can give 0 */
    return u;
}

/* Exponential with mean 1, from one uniform. */
static inline double gsp_exponential(gsp_rng *rng) { return -log(gsp_uniform(rng)); }

/* Standard normal, from two uniforms (Box and Muller). */
static inline double gsp_normal(gsp_rng *rng)
{
    double radius = sqrt(2.0 * gsp_exponential(rng));
    return radius * cos(6.283185307179586 * gsp_uniform(rng));
}

#endif
