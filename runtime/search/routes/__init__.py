"""The search for every fleet: ruin and recreate under annealing, through infeasible plans.

An iteration takes a few tasks out (`ruin`) and puts each back where it costs least (`recreate`), or
makes one of the larger moves: `two_opt`, `two_opt_star`, `swap_vehicles` and those in `trips`. A
route may be overloaded or late for a while, at `penalties` that adapt, and only feasible plans
count as the `best`.

- The data: `problem`, which never changes, and `solution`.
- What a route is worth: `measure`, with `travel`, `loads`, `service`, `groups`, `segments` and
  `exact_timing`, which has `labels`, `start_times` and `lateness`; then `energy`.
- The loop: `iterate`, on top of `edit`. All of that is compiled, and `annealer` is the way in.
- In Python: `search` has the phases, `schedule` the settings, and `first_plan` the start.
"""

from runtime.search.routes.search import Search

__all__ = ["Search"]
