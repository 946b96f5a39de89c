"""The delay of each channel, and the move to one clock."""
