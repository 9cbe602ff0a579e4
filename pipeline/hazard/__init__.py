"""Where damage comes from: given, or sampled from probabilities or from shaking."""
