"""The product's version, recorded in every result."""

__version__ = "1.1.0"
