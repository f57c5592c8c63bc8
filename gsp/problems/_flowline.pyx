"""The flow-line kernels of csrc/."""

from libc.stdint cimport int64_t, uintptr_t

from gsp.rng._core cimport mrg_state
from gsp_model cimport gsp_rng

import numpy as np


cdef extern from "flowline.h" nogil:
    ctypedef struct flowline_run_length:
        int64_t warmup, observed
        int random_warmup
        double log_mean, log_sd

    ctypedef struct flowline_batch:
        int64_t system[5]
        int64_t stream, start, count

    ctypedef struct flowline_kernel:
        pass

    void flowline_init()
    const flowline_kernel *flowline_kernel_at(int position)
    const char *flowline_kernel_name(const flowline_kernel *kernel)
    int flowline_simulate(
        const flowline_kernel *kernel, const flowline_run_length *length, mrg_state seed,
        const flowline_batch *batches, int64_t batch_count, double *out,
    )
    int flowline_simulate_shared(
        const flowline_kernel *kernel, const flowline_run_length *length, mrg_state seed,
        const flowline_batch *batches, int64_t batch_count, double *out,
    )
    double flowline_model(const double *system, gsp_rng *rng)

flowline_init()


def kernels():
    """Return the names of the kernels that this CPU can run, fastest first."""
    names = []
    while flowline_kernel_at(len(names)):
        names.append(flowline_kernel_name(flowline_kernel_at(len(names))).decode())
    return names


def model_address():
    return <uintptr_t>&flowline_model


cdef int64_t count_replications(const flowline_batch *batches, int64_t count) noexcept nogil:
    """Return -1 if a batch is out of range."""
    cdef int64_t b, total = 0
    cdef int i
    for b in range(count):
        for i in range(5):
            if batches[b].system[i] < 1:
                return -1
        if batches[b].stream < 0 or batches[b].start < 0 or batches[b].count < 0:
            return -1
        total += batches[b].count
    return total


def simulate(
    kernel, const int64_t[:, ::1] batches, seed_words, warmup, observed, lognormal,
    bint share_draws=False,
):
    """Return the observations of rows (r1, r2, r3, b2, b3, stream, start, count), in order.

    `lognormal` is None, or the mean and standard deviation of the warm-up's logarithm.
    `share_draws` changes no result, and saves time when all rows have the same stream.
    """
    cdef const flowline_batch *rows = <const flowline_batch *>&batches[0, 0]
    cdef int64_t count = batches.shape[0]
    cdef int64_t replications = count_replications(rows, count) if batches.shape[1] == 8 else -1
    if replications < 0:
        raise ValueError("a batch needs positive rates and buffers, and a stream, start and count")
    cdef const flowline_kernel *chosen = flowline_kernel_at(kernels().index(kernel))
    cdef flowline_run_length length = flowline_run_length(warmup, observed, False, 0, 0)
    if lognormal is not None:
        length.random_warmup = True
        length.log_mean, length.log_sd = lognormal
    cdef mrg_state seed
    seed.word = seed_words

    observations = np.empty(replications)
    cdef double[::1] out = observations
    cdef int status = 0
    if out.shape[0]:
        with nogil:
            if share_draws:
                status = flowline_simulate_shared(chosen, &length, seed, rows, count, &out[0])
            else:
                status = flowline_simulate(chosen, &length, seed, rows, count, &out[0])
    if status:
        raise MemoryError
    return observations
