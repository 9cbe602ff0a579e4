"""Compiled minimum-cost flow."""
