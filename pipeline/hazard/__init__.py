"""Damage that is sampled: from probabilities, or from a model or map of an earthquake."""
