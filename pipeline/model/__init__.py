"""The network, its damage, and the one evaluator that prices plans."""
