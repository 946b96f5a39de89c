"""The shapes of the data: a track for each recorder, then one timeline, then its blocks."""
