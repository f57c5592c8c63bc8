"""The statistics. A procedure has no I/O, no clock and no workers.

It is a generator: it yields the requests of `requests.py`, receives arrays, and keeps what it has
learnt in a `Standings`. Larger means are better here; the runtime flips the sign to minimize.
"""
