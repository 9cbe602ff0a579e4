"""What to strengthen before an earthquake, and who should pay. docs/strengthening.md is the manual.

A *choice* is a set of upgrades. A *trial* is the recovery from one list of damage, and its *loss*
is what that recovery costs above an undamaged network.
"""
