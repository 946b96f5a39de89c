"""`pems log --phone`: a page with the readings and the crew's buttons. Start at `server.py`."""
