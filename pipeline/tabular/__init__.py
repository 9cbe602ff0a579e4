"""Cells, sheets and tables, as people save them."""
