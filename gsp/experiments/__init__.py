"""Experiments with the procedures: repeated runs, cost forecasts, and the paper's tables."""
