"""The lock that NumPy takes for every draw. A `threading.Lock` is slow beside a single one."""

cimport cython
from cpython.pythread cimport PyThread_get_thread_ident

import threading


@cython.final
cdef class Lock:
    """Re-entrant, as NumPy's own is from version 2.4.

    Until two threads meet at it, it is only a count, which the GIL guards. From then on it is a
    lock of the operating system.
    """

    cdef long owner
    cdef Py_ssize_t depth
    cdef object shared

    cpdef bint acquire(self, bint blocking=True, double timeout=-1) except -1:
        cdef long thread = PyThread_get_thread_ident()
        if not self.depth or self.owner != thread:
            if self.depth and self.shared is None:
                self.share()
            if self.shared is not None and not self.shared.acquire(blocking, timeout):
                return False
            self.owner = thread
        self.depth += 1
        return True

    cdef share(self):
        held_for_owner = threading.Lock()
        held_for_owner.acquire()
        # Those calls may have let other threads run.
        if self.depth and self.shared is None:
            self.shared = held_for_owner

    cpdef release(self):
        cdef long thread = PyThread_get_thread_ident()
        if not self.depth or self.owner != thread:
            raise RuntimeError("this thread does not hold the generator's lock")
        self.depth -= 1
        if not self.depth and self.shared is not None:
            self.shared.release()

    def locked(self):
        return self.depth > 0

    def __enter__(self):
        return self.acquire()

    def __exit__(self, kind, error, traceback):
        self.release()
