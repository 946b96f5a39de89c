"""A fleet's activity times factors."""
