"""A study, its batches, and Ray."""
