"""Other layouts, each turned into one time column and a column for each channel."""
