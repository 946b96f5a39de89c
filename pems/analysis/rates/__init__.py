"""Eqs 1–4: mass rates, PM from filters, and work."""
