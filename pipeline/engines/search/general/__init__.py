"""Operators that know only the two seams, for what the compiled search does not model."""
