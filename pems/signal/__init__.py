"""Tools for series of numbers. They know nothing of runs, channels or files."""
