"""The candidate systems: sequences, arrays, data frames, grids and files."""
