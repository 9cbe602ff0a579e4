"""The compiled search, and its Python side."""
