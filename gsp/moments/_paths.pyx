"""Each system's observations so far, and what their differences to another's look like."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

import numpy as np

cdef struct Path:
    double *values
    int64_t length

cdef struct Summary:
    double size, mean, squares, cubes, width, departures

# Of the first differences, this many give the usual one, if there is such a thing.
cdef enum:
    VOTERS = 21
# Differences that are closer than this, relative to the outputs, differ by rounding alone.
cdef double ROUNDING = 1e-12


cdef double median_of_first(const double *x, const double *y, int64_t size) noexcept nogil:
    cdef double ordered[VOTERS]
    cdef int64_t i, place
    size = min(size, <int64_t>VOTERS)
    ordered[0] = x[0] - y[0]
    for i in range(1, size):
        place = i
        while place and ordered[place - 1] > x[i] - y[i]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = x[i] - y[i]
    return ordered[size // 2]


cdef Summary summary(const double *x, const double *y, int64_t size) noexcept nogil:
    cdef double usual = median_of_first(x, y, size)
    cdef double total = 0, low = INFINITY, high = -INFINITY, step
    cdef int64_t i, departures = 0
    cdef Summary found
    for i in range(size):
        step = x[i] - y[i] - usual
        total += step
        low, high = min(low, step), max(high, step)
        departures += fabs(step) > ROUNDING * (fabs(x[i]) + fabs(y[i]) + fabs(usual))
    found = Summary(size, usual + total / size, 0, 0, 0, departures)
    if departures:
        found.width = high - low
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

    def differences(self, const int64_t[:] systems, int64_t other):
        """For each system less the other, over the replications that both have, a row of:

        their number, mean, sums of squared and cubed deviations, and range; and how many depart
        from the usual one.
        """
        result = np.empty((systems.shape[0], sizeof(Summary) // sizeof(double)))
        cdef double[:, ::1] rows = result
        cdef Path *theirs = self.path(other)
        cdef Path *own
        cdef Py_ssize_t i
        cdef int64_t size
        for i in range(systems.shape[0]):
            own = self.path(systems[i])
            size = min(own.length, theirs.length)
            if not size:
                raise ValueError("a system has no observations")
            (<Summary *>&rows[i, 0])[0] = summary(own.values, theirs.values, size)
        return result

    def width(self, int64_t system):
        """The range of one system's observations."""
        cdef Path *path = self.path(system)
        return float(np.ptp(<double[:path.length]>path.values))
