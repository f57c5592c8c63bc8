"""MRG32k3a as a NumPy BitGenerator."""

from libc.string cimport memcmp

from gsp.rng._core cimport MRG_STREAM, MRG_SUBSTREAM, MRG_SUBSUBSTREAM, mrg_bind, mrg_init, mrg_jump
from gsp_model cimport gsp_rng

from numpy.random.bit_generator import SeedlessSeedSequence, SeedSequence

from gsp import checks
from gsp.errors import InputError
from gsp.rng.seeds import state_words

mrg_init()

cdef int64_t SUBSUBSTREAMS = 1 << 29


class ChildSeeds(SeedlessSeedSequence):
    """SciPy's qmc builds child generators from `seed_seq.spawn`, and not with `spawn`."""

    def __init__(self, parent):
        self.parent = parent

    def spawn(self, n_children):
        return [SeedSequence(child.state["state"]) for child in self.parent.spawn(n_children)]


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
        BitGenerator.__init__(self, ChildSeeds(self))
        mrg_bind(<gsp_rng *>&self._bitgen, &self.current)
        self._place(seed, stream, substream)
        subsubstream = checks.integer("subsubstream", subsubstream, 0, SUBSUBSTREAMS - 1)
        if subsubstream:
            mrg_jump(&self.current, MRG_SUBSUBSTREAM, subsubstream)
            self.next_child = -1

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
        self.current = self.substream_start
        self.next_child = 1

    cdef bint has_drawn(self) noexcept nogil:
        cdef bint moved = memcmp(&self.current, &self.substream_start, sizeof(mrg_state)) != 0
        return moved or self.next_child != 1

    def spawn(self, n_children):
        """Return generators on the next unused subsubstreams of this substream."""
        if self.next_child < 0:
            raise TypeError("a subsubstream cannot be split further")
        n_children = checks.integer("n_children", n_children, 0, SUBSUBSTREAMS - self.next_child)
        self.next_child += n_children
        return [
            MRG32k3a(self.seed_state.word, self.stream, self.substream, child)
            for child in range(self.next_child - n_children, self.next_child)
        ]

    @property
    def state(self):
        """The six current words under "state", and what spawn() needs under "origin"."""
        return {
            "bit_generator": "MRG32k3a",
            "state": tuple(self.current.word),
            "origin": {
                "seed": tuple(self.seed_state.word),
                "stream": self.stream,
                "substream": self.substream,
                "next_child": self.next_child,
            },
        }

    @state.setter
    def state(self, value):
        try:
            name, words, origin = value["bit_generator"], tuple(value["state"]), value["origin"]
            place = origin["seed"], origin["stream"], origin["substream"]
            next_child = checks.integer("next_child", origin["next_child"], -1, SUBSUBSTREAMS)
        except (KeyError, TypeError):
            name = None
        if name != "MRG32k3a":
            raise InputError("state must be a dict from MRG32k3a.state")
        words = state_words(words)
        self._place(*place)
        self.current.word = words
        self.next_child = next_child

    def __reduce__(self):
        return MRG32k3a, (0,), self.state

    def __setstate__(self, state):
        self.state = state
