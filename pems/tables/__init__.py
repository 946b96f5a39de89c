"""Any file to cells, and the finder of its columns. Start at `table.py`."""
