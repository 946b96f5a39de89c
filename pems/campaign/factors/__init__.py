"""Factors across machines."""
