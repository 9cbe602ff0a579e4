"""Compiled code on plain arrays. docs/architecture.md defines its terms."""
