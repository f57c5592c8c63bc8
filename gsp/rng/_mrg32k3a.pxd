from libc.stdint cimport int64_t, uint64_t
from numpy.random cimport BitGenerator

from gsp.rng._core cimport mrg_buffer, mrg_state


cdef class MRG32k3a(BitGenerator):
    cdef mrg_state seed_state, substream_start
    cdef uint64_t stream, substream
    # The subsubstream that spawn() gives next, or -1 in a branch: a child or a jumped generator.
    cdef int64_t next_child
    # In a branch: where it began, and how many children it has had.
    cdef mrg_state branch_start
    cdef uint64_t branch_children
    # Whether numbers were taken in a way that leaves the state alone: by jumped() or seed_seq.
    cdef bint lent
    cdef mrg_buffer buffer

    cdef void seek(self, uint64_t stream, uint64_t substream) noexcept nogil
    cdef bint has_drawn(self) noexcept nogil
    cdef void bind(self)
    cdef mrg_state start(self) noexcept
    cdef void become_branch(self, mrg_state start) noexcept
    cdef MRG32k3a branch(self, mrg_state start)
