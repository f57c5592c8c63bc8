"""Each system's observations so far, and what their differences to another's look like."""

from libc.stdint cimport UINT32_MAX, int64_t, uint32_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

import numpy as np

cdef struct Summary:
    double mean, squares, cubes

# Memory of a path's own. Its values follow. Most rounds ask for the same long pairs again.
cdef struct Header:
    int64_t other, size
    Summary latest

cdef struct Path:
    double *values
    # Whether its values follow a header, or lie in `opening`.
    uint32_t is_own
    uint32_t length

cdef enum:
    LANES = 8


cdef Summary summary(const double *x, const double *y, int64_t size) noexcept nogil:
    """In several partial sums, since each addition would wait for the one before."""
    cdef double totals[LANES]
    cdef double squares[LANES]
    cdef double cubes[LANES]
    cdef int64_t i, lane, whole = size - size % LANES
    for lane in range(LANES):
        totals[lane] = squares[lane] = cubes[lane] = 0
    # Measured from the first difference, equal ones give exactly 0.
    cdef double first = x[0] - y[0], total = 0, step
    for i in range(whole // LANES):
        for lane in range(LANES):
            totals[lane] += x[LANES * i + lane] - y[LANES * i + lane] - first
    for i in range(whole, size):
        total += x[i] - y[i] - first
    for lane in range(LANES if whole else 0):
        total += totals[lane]

    cdef Summary found = Summary(first + total / size, 0, 0)
    for i in range(whole // LANES):
        for lane in range(LANES):
            step = x[LANES * i + lane] - y[LANES * i + lane] - found.mean
            squares[lane] += step * step
            cubes[lane] += step * step * step
    for i in range(whole, size):
        step = x[i] - y[i] - found.mean
        found.squares += step * step
        found.cubes += step * step * step
    for lane in range(LANES if whole else 0):
        found.squares += squares[lane]
        found.cubes += cubes[lane]
    return found


cdef inline Header *header_of(Path *path) noexcept nogil:
    return <Header *>path.values - 1 if path.is_own else NULL


cdef int make_room(Path *path, int64_t length) except -1:
    cdef size_t room = sizeof(Header) + length * sizeof(double)
    cdef Header *grown = <Header *>realloc(header_of(path), room)
    if not grown:
        raise MemoryError
    if not path.is_own:
        grown.other = grown.size = 0
        if path.length:
            memcpy(grown + 1, path.values, path.length * sizeof(double))
    path.values, path.is_own = <double *>(grown + 1), True
    return 0


cdef class Paths:
    cdef Path *paths
    cdef Py_ssize_t k
    cdef readonly int64_t total
    # The first values that were added. Most of a million systems never need more room than that.
    cdef const double[::1] opening

    def __cinit__(self, Py_ssize_t k):
        self.paths = <Path *>calloc(k, sizeof(Path))
        if not self.paths:
            raise MemoryError
        self.k, self.opening = k, None

    def __dealloc__(self):
        cdef Py_ssize_t system
        for system in range(self.k):
            free(header_of(&self.paths[system]))
        free(self.paths)

    cdef Path *path(self, int64_t system) except NULL:
        if not 0 <= system < self.k:
            raise IndexError("there is no such system")
        return &self.paths[system]

    def extend(self, const int64_t[:] systems, const int64_t[:] counts, const double[::1] values):
        """Append consecutive runs of the values, which must not change, to some systems."""
        cdef Py_ssize_t i, at = 0
        cdef Path *path
        fits = systems.shape[0] == counts.shape[0] and np.sum(counts) == values.shape[0]
        if self.total + values.shape[0] > UINT32_MAX:
            raise MemoryError
        if not fits or np.min(counts, initial=1) < 1:
            raise ValueError("the counts do not fit the systems and the values")
        cdef bint is_opening = self.opening is None
        if is_opening:
            self.opening = values
        for i in range(systems.shape[0]):
            path = self.path(systems[i])
            if is_opening and not path.length:
                path.values = <double *>&values[at]
            else:
                make_room(path, path.length + counts[i])
                memcpy(path.values + path.length, &values[at], counts[i] * sizeof(double))
            path.length += counts[i]
            at += counts[i]
        self.total += at

    def moved(self, const int64_t[:] places, Py_ssize_t k):
        """Hand the observations over to the paths of k systems, among which these have places."""
        cdef Paths wide = Paths(k)
        cdef Path *place
        cdef Py_ssize_t i
        for i in range(places.shape[0]):
            place = wide.path(places[i])
            place[0], self.paths[i] = self.path(i)[0], place[0]
            if place.is_own:
                header_of(place).size = 0
        wide.total, self.total, wide.opening = self.total, 0, self.opening
        return wide

    def first(self, const int64_t[:] systems, int64_t count):
        """A row of each system's first observations."""
        result = np.empty((systems.shape[0], count))
        cdef double[:, ::1] rows = result
        cdef Path *path
        cdef Py_ssize_t i
        for i in range(systems.shape[0]):
            path = self.path(systems[i])
            if not 0 < count <= path.length:
                raise ValueError("a system does not have that many observations")
            memcpy(&rows[i, 0], path.values, count * sizeof(double))
        return result

    def differences(self, const int64_t[:] systems, int64_t other):
        """Of each system less the other, over the replications that both have.

        Returns their numbers, means, and sums of squared and of cubed deviations.
        """
        sizes, moments = np.empty(systems.shape[0], np.int64), np.empty((3, systems.shape[0]))
        cdef int64_t[::1] size = sizes
        cdef double[:, ::1] sums = moments
        cdef Path *theirs = self.path(other)
        cdef Path *own
        cdef Header *known
        cdef Summary found
        cdef Py_ssize_t i
        for i in range(systems.shape[0]):
            own = self.path(systems[i])
            size[i] = min(own.length, theirs.length)
            if not size[i]:
                raise ValueError("a system has no observations")
            known = header_of(own)
            if known and known.other == other and known.size == size[i]:
                found = known.latest
            else:
                found = summary(own.values, theirs.values, size[i])
                if known:
                    known.other, known.size, known.latest = other, size[i], found
            sums[0, i], sums[1, i], sums[2, i] = found.mean, found.squares, found.cubes
        return sizes, *moments
