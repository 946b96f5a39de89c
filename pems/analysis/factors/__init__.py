"""Eqs 5–7: emission factors, their intervals and their error budget."""
