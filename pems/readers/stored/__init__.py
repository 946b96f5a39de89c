"""What `pems` stored itself: journals and Parquet runs."""
