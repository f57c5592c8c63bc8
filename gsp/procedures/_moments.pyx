"""Moments of batches: the mean, and the sums of squared and of cubed deviations from it.

A batch is summed along a fixed binary tree, whose left subtree is always the largest power of two
short of the whole. Workers can therefore sum any subtrees, and the master can merge them, without
changing a bit of the result.
"""

from libc.stdint cimport int64_t

import numpy as np

cdef struct Moments:
    double mean, m2, m3


cdef inline Moments pooled(double na, Moments a, double nb, Moments b) noexcept nogil:
    cdef double step = b.mean - a.mean, share = step / (na + nb)
    cdef double between = step * share * na * nb
    cdef Moments both
    both.mean = a.mean + share * nb
    both.m2 = a.m2 + b.m2 + between
    both.m3 = a.m3 + b.m3 + share * (between * (na - nb) + 3 * (na * b.m2 - nb * a.m2))
    return both


cdef Moments subtree(const double *values, int64_t count) noexcept nogil:
    cdef Moments leaf
    cdef int64_t left = 1
    if count == 1:
        leaf.mean, leaf.m2, leaf.m3 = values[0], 0, 0
        return leaf
    while 2 * left < count:
        left *= 2
    return pooled(left, subtree(values, left), count - left, subtree(values + left, count - left))


cdef inline Moments *as_moments(const double *row) noexcept nogil:
    return <Moments *>row


def summarize(const double[::1] observations, const int64_t[:] counts):
    """Return a row of moments for each batch of consecutive observations."""
    if counts.shape[0] and (np.min(counts) < 1 or np.sum(counts) > observations.shape[0]):
        raise ValueError("counts must be positive and fit the observations")
    result = np.empty((counts.shape[0], 3))
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t i, at = 0
    for i in range(counts.shape[0]):
        as_moments(&rows[i, 0])[0] = subtree(&observations[at], counts[i])
        at += counts[i]
    return result


def merge(int64_t first_count, first, int64_t second_count, second):
    """Return the moments of two adjacent subtrees together."""
    cdef Moments both = pooled(
        first_count, Moments(first[0], first[1], first[2]),
        second_count, Moments(second[0], second[1], second[2]),
    )
    return np.array((both.mean, both.m2, both.m3))


def accumulate(
    double[:, ::1] totals, int64_t[::1] sizes,
    const int64_t[:] systems, const int64_t[:] counts, const double[:, ::1] rows,
):
    """Add a batch to each system's running moments and sample size."""
    cdef Py_ssize_t i, system
    cdef Moments *total
    cdef Moments batch
    if not (
        totals.shape[1] == rows.shape[1] == 3 and totals.shape[0] == sizes.shape[0]
        and systems.shape[0] == counts.shape[0] == rows.shape[0]
        and np.min(systems, initial=0) >= 0 and np.max(systems, initial=0) < sizes.shape[0]
    ):
        raise ValueError("the batches do not fit the totals")
    with nogil:
        for i in range(systems.shape[0]):
            system, batch = systems[i], as_moments(&rows[i, 0])[0]
            total = as_moments(&totals[system, 0])
            total[0] = pooled(sizes[system], total[0], counts[i], batch) if sizes[system] else batch
            sizes[system] += counts[i]
