"""A recorder's data file to a stream. Start at `streams.py`."""
