"""Raw J1939 logs and MDF files to tables; start at `log.py`."""
