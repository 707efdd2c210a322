"""Layouts of MATLAB files. Each module's `load(variables, path)` gives None for a file of another kind."""
