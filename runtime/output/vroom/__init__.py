"""Answers in VROOM's format: whole seconds and metres, and the request's own ids.

`timed_routes` gives the routes their times, of a result or of the request's own steps. `answer`
writes them as the `types`, and `violations` says which rules they break.
"""
