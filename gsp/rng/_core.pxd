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


cdef extern from "mrg_block.h" nogil:
    const char *mrg_block_init(const char *kernel)


cdef extern from "mrg_buffer.h" nogil:
    ctypedef struct mrg_buffer:
        pass

    void mrg_buffer_start(mrg_buffer *buffer, const mrg_state *state)
    mrg_state mrg_buffer_state(const mrg_buffer *buffer)
    void mrg_buffer_bind(gsp_rng *rng, mrg_buffer *buffer)
