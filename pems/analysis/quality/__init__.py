"""Which seconds count, and whether the channels fit one another."""
