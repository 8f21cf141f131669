"""Annealing on a soft makespan, for shops with no rules but times. `state.py` has the idea."""
