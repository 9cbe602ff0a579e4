"""Damage that is given: surveys, and other tools' samples."""
