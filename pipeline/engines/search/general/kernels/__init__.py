"""Compiled code that prices any state, and anneals any schedule."""
