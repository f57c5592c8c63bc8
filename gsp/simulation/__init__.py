"""The interface to simulators, and the loops that call those written in Python and C."""
