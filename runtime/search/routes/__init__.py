"""The search for every fleet: ruin and recreate under annealing. `state.py` has the idea."""

from runtime.search.routes.search import Search

__all__ = ["Search"]
