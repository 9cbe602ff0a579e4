"""Compiled code: flows, cascades and plan search. It knows arrays, not networks."""
