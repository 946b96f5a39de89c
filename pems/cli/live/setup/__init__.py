"""`pems init --guided`: questions in place of a file to edit. Start at `interview.py`."""
