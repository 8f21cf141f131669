"""The dispatcher's desk: a day that is set up once, worked step by step, and kept.

A day is a list of states, and an action makes the next one. Undo steps back in the list.

- What is kept: `state` has the types, and `store` the SQLite file.
- From files to an instance: `intake`, with `files`, `menus`, `typed_fleet` and `edits`.
- What a user can do: `actions` lists it, and `workflow` does it, by `setup_steps` and
  `day_steps`, with `news` and `hand_moves`.
- Plans: `planner`, with `timing_wishes`.

The routes and the page are in `runtime.service`.
"""
