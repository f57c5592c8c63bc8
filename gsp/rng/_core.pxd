from libc.stdint cimport uint32_t, uint64_t

from gsp_model cimport gsp_rng


cdef extern from "mrg32k3a.h" nogil:
    ctypedef struct mrg_state:
        uint32_t word[6]

    ctypedef enum mrg_level:
        MRG_STREAM
        MRG_SUBSTREAM
        MRG_SUBSUBSTREAM

    void mrg_init()
    void mrg_jump(mrg_state *state, mrg_level level, uint64_t count)
    void mrg_bind(gsp_rng *rng, mrg_state *state)
