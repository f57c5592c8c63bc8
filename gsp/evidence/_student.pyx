"""The incremental certificate's bounds on the objective's mean, in one pass over the systems.

It repeats `Moments`, `Tails` and `Student` operation by operation, so the bits are the same.
"""

from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt
from libc.stdint cimport int64_t

from gsp.evidence import samples, shape, tails
from gsp.moments import tally

cdef double ROUNDING = samples.ROUNDING, MILD = shape.MILD, NOISIER = tails.NOISIER
cdef int64_t LONG = tails.LONG, DREW = tally.DREW
cdef int MEAN = tally.MEAN, SQUARES = tally.SQUARES, CUBES = tally.CUBES, TRAITS = tally.TRAITS


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double reach(double scale, double sd, double jump) noexcept nogil:
    cdef double shift = scale * scale * jump / 2
    return shift + hypot(shift, scale * sd) if shift else scale * sd


def student_bounds(
    const double[:, :] moments, const int64_t[::1] sizes, const int64_t[:] systems,
    bint ignores_rng, bound, looks, const double[::1] upper_quantiles,
    const double[::1] lower_quantiles, double[::1] upper, double[::1] lower,
):
    """Set these systems' bounds. The quantiles are by look."""
    cdef const int64_t[::1] look_sizes = looks.size
    cdef int64_t n_winner = looks.n_winner, n_quiet = bound.n_quiet, n, known = -1, system
    cdef double common_up = bound.tails.common.up, common_down = bound.tails.common.down
    cdef double rare = bound.tails.rare, noisiest = bound.tails.noisiest
    cdef double mean, squares, sd, skew, own, borrowed, upper_scale = 0, lower_scale = 0
    cdef bint is_random, is_covered = False
    cdef Py_ssize_t i, look
    if not moments.shape[0] == sizes.shape[0] == upper.shape[0] == lower.shape[0]:
        raise ValueError("each system needs a row")
    if not look_sizes.shape[0] == upper_quantiles.shape[0] == lower_quantiles.shape[0]:
        raise ValueError("each look needs its quantiles")
    with nogil:
        for i in range(systems.shape[0]):
            system = systems[i]
            if not 0 <= system < sizes.shape[0]:
                raise IndexError("there is no such system")
            n = sizes[system]
            if n != known:
                known, is_covered = n, False
                for look in range(look_sizes.shape[0]):
                    if look_sizes[look] == n and n >= 2:
                        is_covered = True
                        upper_scale = upper_quantiles[look] / sqrt(n)
                        lower_scale = lower_quantiles[look] / sqrt(n)
            upper[system], lower[system] = INFINITY, -INFINITY
            if not is_covered:
                continue

            mean, squares = moments[system, MEAN], moments[system, SQUARES]
            sd = sqrt(squares / (n - 1))
            is_random = ignores_rng or <int64_t>moments[system, TRAITS] & DREW
            if is_random and n < n_quiet and sd <= ROUNDING * fabs(mean):
                continue
            skew = moments[system, CUBES] / squares * sqrt(n / squares)
            skew = skew if isfinite(skew) else 0
            own = (skew - larger(-MILD / 2, -larger(-skew, -MILD / 2))) * sd
            upper[system] = mean + reach(upper_scale, sd, larger(own, common_up * is_random))
            if n >= n_winner:
                borrowed = larger(rare, 2 * noisiest * (NOISIER * sd < noisiest)) * (n < LONG)
                borrowed = larger(common_down, borrowed) * is_random
                lower[system] = mean - reach(lower_scale, sd, larger(-own, borrowed))
