"""The grade that goes with an error of known size."""

from pems.model.notes import Grade

SMALL_ERROR = 0.03
LARGE_ERROR = 0.25


def grade_of_error(error: float) -> Grade:
    """`error` is a share of the true value, of either sign."""
    size = abs(error)
    return "good" if size < SMALL_ERROR else "caution" if size < LARGE_ERROR else "unreliable"
