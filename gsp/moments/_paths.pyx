"""Each system's observations so far, and what their differences to another's look like."""

from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

import numpy as np

cdef struct Path:
    double *values
    int64_t length

cdef struct Summary:
    double mean, squares, cubes


cdef Summary summary(const double *x, const double *y, int64_t size) noexcept nogil:
    # Measured from the first difference, equal ones give exactly 0.
    cdef double first = x[0] - y[0], total = 0, step
    cdef int64_t i
    for i in range(size):
        total += x[i] - y[i] - first
    cdef Summary found = Summary(first + total / size, 0, 0)
    for i in range(size):
        step = x[i] - y[i] - found.mean
        found.squares += step * step
        found.cubes += step * step * step
    return found


cdef class Paths:
    cdef Path *paths
    cdef Py_ssize_t k
    cdef readonly int64_t total

    def __cinit__(self, Py_ssize_t k):
        self.paths = <Path *>calloc(k, sizeof(Path))
        if not self.paths:
            raise MemoryError
        self.k = k

    def __dealloc__(self):
        cdef Py_ssize_t system
        for system in range(self.k):
            free(self.paths[system].values)
        free(self.paths)

    cdef Path *path(self, int64_t system) except NULL:
        if not 0 <= system < self.k:
            raise IndexError("there is no such system")
        return &self.paths[system]

    def extend(self, const int64_t[:] systems, const int64_t[:] counts, const double[::1] values):
        """Append consecutive runs of the values to some systems."""
        cdef Py_ssize_t i, at = 0
        cdef Path *path
        cdef void *grown
        fits = systems.shape[0] == counts.shape[0] and np.sum(counts) == values.shape[0]
        if not fits or np.min(counts, initial=1) < 1:
            raise ValueError("the counts do not fit the systems and the values")
        for i in range(systems.shape[0]):
            path = self.path(systems[i])
            grown = realloc(path.values, (path.length + counts[i]) * sizeof(double))
            if not grown:
                raise MemoryError
            path.values = <double *>grown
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
        wide.total, self.total = self.total, 0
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
        cdef Summary found
        cdef Py_ssize_t i
        for i in range(systems.shape[0]):
            own = self.path(systems[i])
            size[i] = min(own.length, theirs.length)
            if not size[i]:
                raise ValueError("a system has no observations")
            found = summary(own.values, theirs.values, size[i])
            sums[0, i], sums[1, i], sums[2, i] = found.mean, found.squares, found.cubes
        return sizes, *moments
