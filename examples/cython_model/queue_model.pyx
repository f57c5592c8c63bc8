"""A single-server queue, whose service rate is to be chosen."""

from gsp_model cimport gsp_exponential, gsp_rng

cdef enum:
    CUSTOMERS = 2000


cdef api double cost(const double *system, gsp_rng *rng) noexcept nogil:
    """The service rate, plus the mean time in the system. One customer arrives in a time unit."""
    cdef double rate = system[0], wait = 0, total = 0
    for _ in range(CUSTOMERS):
        wait += gsp_exponential(rng) / rate
        total += wait
        wait = max(0.0, wait - gsp_exponential(rng))
    return rate + total / <double>CUSTOMERS
