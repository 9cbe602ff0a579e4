"""Compiled separation of cuts."""
