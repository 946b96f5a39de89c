"""The checks behind a run's grade. Start at `run.py`."""
