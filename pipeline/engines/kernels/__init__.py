"""Compiled code that both engines share."""
