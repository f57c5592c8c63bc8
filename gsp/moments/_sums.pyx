"""Moments of batches: the mean, and the sums of squared and of cubed deviations from it.

A batch is summed along a fixed binary tree, whose left subtree is always the largest power of two
short of the whole. Workers can therefore sum any subtrees, and the master can merge them, without
changing a bit of the result.
"""

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef struct Moments:
    double mean, m2, m3

cdef struct Row:
    Moments moments
    # The traits, plus MISSING for each observation that was NaN. The moments leave those out.
    # It is negative for an output that the batch lacks altogether.
    double flags

FIELDS = sizeof(Row) // sizeof(double)
cdef enum:
    MISSING_BITS = 2
    TRAIT_MASK = 3
MISSING = 1 << MISSING_BITS


cdef inline Moments pooled(double na, Moments a, double nb, Moments b) noexcept nogil:
    cdef double step = b.mean - a.mean, share = step / (na + nb)
    cdef double between = step * share * na * nb
    cdef Moments both
    both.mean = a.mean + share * nb
    both.m2 = a.m2 + b.m2 + between
    both.m3 = a.m3 + b.m3 + share * (between * (na - nb) + 3 * (na * b.m2 - nb * a.m2))
    return both


cdef inline Row merged(int64_t size_a, Row a, int64_t size_b, Row b) noexcept nogil:
    cdef int64_t flags_a = <int64_t>a.flags if a.flags >= 0 else size_a << MISSING_BITS
    cdef int64_t flags_b = <int64_t>b.flags if b.flags >= 0 else size_b << MISSING_BITS
    cdef int64_t missing_a = flags_a >> MISSING_BITS, missing_b = flags_b >> MISSING_BITS
    cdef int64_t traits = (flags_a | flags_b) & TRAIT_MASK
    if size_a == missing_a:
        a.moments = b.moments
    elif size_b > missing_b:
        a.moments = pooled(size_a - missing_a, a.moments, size_b - missing_b, b.moments)
    a.flags = ((missing_a + missing_b) << MISSING_BITS) | traits
    return a


cdef inline int64_t left_part(int64_t count) noexcept nogil:
    cdef int64_t left = 1
    while 2 * left < count:
        left *= 2
    return left


cdef Moments subtree(const double *values, int64_t step, int64_t count) noexcept nogil:
    if count == 1:
        return Moments(values[0], 0, 0)
    if count == 2:
        return pooled(1, Moments(values[0], 0, 0), 1, Moments(values[step], 0, 0))
    cdef int64_t left = left_part(count)
    return pooled(
        left, subtree(values, step, left),
        count - left, subtree(values + left * step, step, count - left),
    )


cdef Row subtree_with_gaps(const double *values, int64_t step, int64_t count) noexcept nogil:
    cdef Row leaf
    if count == 1:
        leaf.moments = Moments(0 if isnan(values[0]) else values[0], 0, 0)
        leaf.flags = 1 << MISSING_BITS if isnan(values[0]) else 0
        return leaf
    cdef int64_t left = left_part(count)
    return merged(
        left, subtree_with_gaps(values, step, left),
        count - left, subtree_with_gaps(values + left * step, step, count - left),
    )


cdef inline Row *as_row(const double *fields) noexcept nogil:
    return <Row *>fields


def summarize(
    const double[:, ::1] observations, const int64_t[:] counts, const uint8_t[:, :] traits
):
    """Return the moments of each output (column) in each batch of consecutive rows."""
    if counts.shape[0] and (np.min(counts) < 1 or np.sum(counts) > observations.shape[0]):
        raise ValueError("counts must be positive and fit the observations")
    cdef Py_ssize_t i, j, at = 0, outputs = observations.shape[1]
    if traits.shape[0] != counts.shape[0] or traits.shape[1] != outputs:
        raise ValueError("each batch needs the traits of each output")
    result = np.empty((counts.shape[0], outputs, FIELDS))
    cdef double[:, :, ::1] rows = result
    cdef Row *row
    with nogil:
        for i in range(counts.shape[0]):
            for j in range(outputs):
                row = as_row(&rows[i, j, 0])
                row.moments, row.flags = subtree(&observations[at, j], outputs, counts[i]), 0
                if isnan(row.moments.mean):
                    row[0] = subtree_with_gaps(&observations[at, j], outputs, counts[i])
                row.flags += traits[i, j]
            at += counts[i]
    return result


def accumulate(
    double[:, :, ::1] totals, int64_t[::1] sizes,
    const int64_t[:] systems, const int64_t[:] counts, const double[:, :, ::1] rows,
):
    """Add a batch to each system's running moments and sample size.

    Returns, by output, the traits that any batch has, and those that all have.
    """
    cdef Py_ssize_t i, j, system
    cdef int64_t size
    cdef Row *total
    cdef Row *batch
    traits = np.full((2, rows.shape[1]), [[0], [TRAIT_MASK]], np.int64)
    cdef int64_t[:, ::1] seen = traits
    if not (
        totals.shape[2] == rows.shape[2] == FIELDS and totals.shape[1] == rows.shape[1]
        and totals.shape[0] == sizes.shape[0]
        and systems.shape[0] == counts.shape[0] == rows.shape[0]
    ):
        raise ValueError("the batches do not fit the totals")
    with nogil:
        for i in range(systems.shape[0]):
            system = systems[i]
            if not 0 <= system < sizes.shape[0]:
                raise IndexError("there is no such system")
            size = sizes[system]
            for j in range(rows.shape[1]):
                total, batch = as_row(&totals[system, j, 0]), as_row(&rows[i, j, 0])
                total[0] = merged(size, total[0], counts[i], batch[0])
                seen[0, j] |= <int64_t>batch.flags & TRAIT_MASK
                seen[1, j] &= <int64_t>batch.flags
            sizes[system] += counts[i]
    return traits


def gathered(const double[:, :] moments, const int64_t[::1] sizes, const int64_t[:] systems):
    """Of one output and some systems: their sizes, and a row for each field."""
    size, fields = np.empty(systems.shape[0], np.int64), np.empty((FIELDS, systems.shape[0]))
    cdef int64_t[::1] own_size = size
    cdef double[:, ::1] own = fields
    cdef Py_ssize_t i, field
    if moments.shape[0] != sizes.shape[0] or moments.shape[1] != FIELDS:
        raise ValueError("each system needs a row of moments")
    for i in range(systems.shape[0]):
        if not 0 <= systems[i] < sizes.shape[0]:
            raise IndexError("there is no such system")
        own_size[i] = sizes[systems[i]]
        for field in range(own.shape[0]):
            own[field, i] = moments[systems[i], field]
    return size, fields
