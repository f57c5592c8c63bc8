"""What an allocator keeps of each system, and the scores that it ranks them by."""

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int64_t

import numpy as np

from gsp.moments import tally

cdef int MEAN = tally.MEAN, SQUARES = tally.SQUARES


def take_in(
    const double[:, :] moments, const int64_t[::1] sizes, const int64_t[:] systems,
    const int64_t[::1] look_sizes, double caution,
    double[::1] cautious, int64_t[::1] step, int8_t[::1] latest_look, double[::1] latest_mean,
):
    """Set these systems' cautious means, replications to the next look, looks and means.

    Returns, by look, how far the means that came to it moved in all, and their number.
    """
    cdef Py_ssize_t i, look = 0, k = sizes.shape[0], last = look_sizes.shape[0] - 1
    cdef int64_t system, n, known = -1
    cdef double mean
    found = np.zeros((2, look_sizes.shape[0]))
    cdef double[:, ::1] by_look = found
    if not (
        moments.shape[0] == cautious.shape[0] == step.shape[0] == k
        and latest_look.shape[0] == latest_mean.shape[0] == k
    ):
        raise ValueError("each system needs a row")
    with nogil:
        for i in range(systems.shape[0]):
            system = systems[i]
            if not 0 <= system < k:
                raise IndexError("there is no such system")
            n, mean = sizes[system], moments[system, MEAN]
            if n != known:
                known, look = n, 0
                while look < last and look_sizes[look + 1] <= n:
                    look += 1
            cautious[system] = mean - caution * sqrt(moments[system, SQUARES] / max(n - 1, 1) / n)
            step[system] = look_sizes[min(look + 1, last)] - n
            by_look[0, look] += mean - latest_mean[system]
            by_look[1, look] += 1
            latest_look[system], latest_mean[system] = look, mean
    return found


def scores(
    const double[::1] cautious, const int8_t[::1] latest_look, const double[::1] luck,
    const int64_t[:] systems,
):
    """These systems' cautious means, less the luck up to their latest looks."""
    result = np.empty(systems.shape[0])
    cdef double[::1] score = result
    cdef Py_ssize_t i
    cdef int64_t system
    if cautious.shape[0] != latest_look.shape[0]:
        raise ValueError("each system needs a row")
    for i in range(systems.shape[0]):
        system = systems[i]
        if not (0 <= system < cautious.shape[0] and 0 <= latest_look[system] < luck.shape[0]):
            raise IndexError("there is no such system or look")
        score[i] = cautious[system] - luck[latest_look[system]]
    return result
