from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport BitGenerator

from gsp.rng._core cimport mrg_state


cdef class MRG32k3a(BitGenerator):
    cdef mrg_state seed_state, substream_start, current
    cdef uint64_t stream, substream
    # The subsubstream that spawn() gives next, or -1 in a generator that may not spawn.
    cdef int64_t next_child

    cdef void seek(self, uint64_t stream, uint64_t substream) noexcept nogil
    cdef bint has_drawn(self) noexcept nogil
