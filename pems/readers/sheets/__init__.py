"""The crew's own sheets: marks and filters."""
