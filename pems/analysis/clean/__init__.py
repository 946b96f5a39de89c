"""Remove what is no measurement, fill short gaps and correct drift."""
