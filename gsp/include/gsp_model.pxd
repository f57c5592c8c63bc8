# Cython declarations of gsp.h, which documents them.
from libc.stdint cimport uint32_t, uint64_t


cdef extern from "gsp.h" nogil:
    ctypedef struct gsp_rng:
        void *state
        uint64_t (*next_uint64)(void *state) noexcept nogil
        uint32_t (*next_uint32)(void *state) noexcept nogil
        double (*next_double)(void *state) noexcept nogil
        uint64_t (*next_raw)(void *state) noexcept nogil

    ctypedef double (*gsp_model)(const double *system, gsp_rng *rng) noexcept nogil

    double gsp_uniform(gsp_rng *rng)
    double gsp_exponential(gsp_rng *rng)
    double gsp_normal(gsp_rng *rng)
