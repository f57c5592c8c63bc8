"""MRG32k3a as a NumPy BitGenerator."""

from libc.string cimport memcmp

from gsp.rng._core cimport (
    MRG_STREAM,
    MRG_SUBSTREAM,
    MRG_SUBSUBSTREAM,
    mrg_block_init,
    mrg_buffer_bind,
    mrg_buffer_start,
    mrg_buffer_state,
    mrg_init,
    mrg_jump,
)
from gsp_model cimport gsp_rng

import os

from numpy.random.bit_generator import SeedlessSeedSequence

from gsp import checks
from gsp.errors import InputError
from gsp.rng._lock import Lock
from gsp.rng.children import ChildSeeds, hashed_seeds
from gsp.rng.seeds import state_words

mrg_init()
KERNEL = mrg_block_init(os.fsencode(os.environ.get("GSP_SIMD", ""))).decode()

cdef int64_t SUBSUBSTREAMS = 1 << 29
cdef uint64_t STREAMS_PER_JUMP = <uint64_t>1 << 43, MAX_JUMPS = (1 << 20) - 1
cdef object NO_SEED = SeedlessSeedSequence()


cdef class MRG32k3a(BitGenerator):
    """MRG32k3a(seed, stream=0, substream=0, subsubstream=0)

    L'Ecuyer's combined multiple recursive generator, for `numpy.random.Generator`.

    Streams lie 2^127 steps apart and substreams 2^76, as in RngStreams. Subsubstreams lie 2^47
    apart. The output for given arguments will never change.

    Parameters
    ----------
    seed : int, SeedSequence or sequence of six ints
        An integer is spread over the state by `numpy.random.SeedSequence`. Six integers are the
        state itself.
    stream, substream, subsubstream : int
        Where to start, counted from 0.
    """

    def __init__(self, seed, stream=0, substream=0, subsubstream=0):
        cdef mrg_state start
        self.bind()
        self._place(seed, stream, substream)
        subsubstream = checks.integer("subsubstream", subsubstream, 0, SUBSUBSTREAMS - 1)
        if subsubstream:
            start = self.substream_start
            mrg_jump(&start, MRG_SUBSUBSTREAM, subsubstream)
            self.become_branch(start)

    cdef void bind(self):
        BitGenerator.__init__(self, NO_SEED)
        self.lock = Lock()
        mrg_buffer_bind(<gsp_rng *>&self._bitgen, &self.buffer)

    def _place(self, seed, stream, substream):
        words = state_words(seed)
        stream = checks.integer("stream", stream, 0, (<object>1 << 63) - 1)
        substream = checks.integer("substream", substream, 0, (<object>1 << 51) - 1)
        self.seed_state.word = words
        self.substream_start = self.seed_state
        self.stream = self.substream = 0
        self.seek(stream, substream)

    cdef void seek(self, uint64_t stream, uint64_t substream) noexcept nogil:
        if stream != self.stream or substream < self.substream:
            self.substream_start = self.seed_state
            mrg_jump(&self.substream_start, MRG_STREAM, stream)
            self.stream, self.substream = stream, 0
        mrg_jump(&self.substream_start, MRG_SUBSTREAM, substream - self.substream)
        self.substream = substream
        mrg_buffer_start(&self.buffer, &self.substream_start)
        self.next_child = 1
        self.lent = False

    cdef bint has_drawn(self) noexcept nogil:
        cdef mrg_state current = mrg_buffer_state(&self.buffer)
        cdef bint moved = memcmp(&current, &self.substream_start, sizeof(mrg_state)) != 0
        return moved or self.next_child != 1 or self.lent

    cdef mrg_state start(self) noexcept:
        return self.branch_start if self.next_child < 0 else self.substream_start

    cdef void become_branch(self, mrg_state start) noexcept:
        self.next_child = -1
        self.branch_start, self.branch_children = start, 0
        mrg_buffer_start(&self.buffer, &start)

    cdef MRG32k3a branch(self, mrg_state start):
        """Skips __init__, whose checks and jumps would cost more than all the rest."""
        cdef MRG32k3a other = MRG32k3a.__new__(MRG32k3a)
        other.bind()
        other.seed_state, other.substream_start = self.seed_state, self.substream_start
        other.stream, other.substream = self.stream, self.substream
        other.become_branch(start)
        return other

    def spawn(self, n_children):
        """Return generators on the next unused subsubstreams of this substream.

        The children of a child, or of a jumped generator, get hashed seeds as NumPy's do.
        """
        cdef mrg_state start = self.substream_start
        if self.next_child < 0:
            n_children = checks.integer("n_children", n_children, 0, SUBSUBSTREAMS)
            self.branch_children += n_children
            seeds = hashed_seeds(self, self.branch_children - n_children, n_children)
            return [MRG32k3a(seed) for seed in seeds]

        n_children = checks.integer("n_children", n_children, 0, SUBSUBSTREAMS - self.next_child)
        mrg_jump(&start, MRG_SUBSUBSTREAM, self.next_child - 1)
        self.next_child += n_children
        children = []
        for _ in range(n_children):
            mrg_jump(&start, MRG_SUBSUBSTREAM, 1)
            children.append(self.branch(start))
        return children

    def jumped(self, jumps=1):
        """Return a generator that is `jumps` times 2^170 steps further on, for `jumps` < 2^20.

        A jump passes 2^43 streams, and so every replication and child of fewer systems than that.
        """
        cdef uint64_t count = checks.integer("jumps", jumps, 0, MAX_JUMPS)
        cdef mrg_state start = self.start(), current = mrg_buffer_state(&self.buffer)
        mrg_jump(&start, MRG_STREAM, count * STREAMS_PER_JUMP)
        mrg_jump(&current, MRG_STREAM, count * STREAMS_PER_JUMP)
        cdef MRG32k3a other = self.branch(start)
        mrg_buffer_start(&other.buffer, &current)
        self.lent = True
        return other

    def _entropy(self):
        cdef mrg_state start = self.start()
        self.lent = True
        return tuple(start.word)

    @property
    def seed_seq(self):
        """Seeds for other generators, which follow this one's seed, stream and substream."""
        # Made on demand: a stored one would be a cycle, and leave each child to the collector.
        return ChildSeeds(self)

    @property
    def _seed_seq(self):
        """The name that SciPy reads."""
        return self.seed_seq

    @property
    def state(self):
        """The six current words under "state", and what spawn() needs under "origin"."""
        cdef mrg_state current = mrg_buffer_state(&self.buffer)
        origin = {
            "seed": tuple(self.seed_state.word),
            "stream": self.stream,
            "substream": self.substream,
            "next_child": self.next_child,
        }
        if self.next_child < 0:
            origin["branch_start"] = tuple(self.branch_start.word)
            origin["branch_children"] = self.branch_children
        return {"bit_generator": "MRG32k3a", "state": tuple(current.word), "origin": origin}

    @state.setter
    def state(self, value):
        cdef mrg_state current, branch_start
        try:
            name, words, origin = value["bit_generator"], tuple(value["state"]), value["origin"]
            place = origin["seed"], origin["stream"], origin["substream"]
            next_child = checks.integer("next_child", origin["next_child"], -1, SUBSUBSTREAMS)
            # A child saved by release 0.1.0 has neither entry, and counts as beginning here.
            start_words = tuple(origin.get("branch_start", words))
            children = origin.get("branch_children", 0)
        except (KeyError, TypeError):
            name = None
        if name != "MRG32k3a":
            raise InputError("state must be a dict from MRG32k3a.state")
        current.word = state_words(words)
        branch_start.word = state_words(start_words)
        children = checks.integer("branch_children", children, 0, (<object>1 << 63) - 1)
        self._place(*place)
        mrg_buffer_start(&self.buffer, &current)
        self.next_child = next_child
        self.branch_start, self.branch_children = branch_start, children

    def __reduce__(self):
        return MRG32k3a, (0,), self.state

    def __setstate__(self, state):
        self.state = state
