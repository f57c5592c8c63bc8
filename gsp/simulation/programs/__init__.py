"""Simulators that are programs: filling in their input, running them, and reading their answers."""
