"""Pairwise elimination, in about k log k steps."""

from gsp.screening._screen import survivors

__all__ = ["survivors"]
