"""The tables of `run.toml`, with their defaults and allowed ranges."""
