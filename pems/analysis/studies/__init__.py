"""What researchers ask of a run beside its factors. Nothing here changes a factor."""
