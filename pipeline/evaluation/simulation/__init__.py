"""Replays a plan in EPANET over time, with tanks, patterns and controls. See docs/simulation.md."""

from pipeline.evaluation.simulation.replay import simulate
from pipeline.evaluation.simulation.results import Simulation, Simulations

__all__ = ["Simulation", "Simulations", "simulate"]
