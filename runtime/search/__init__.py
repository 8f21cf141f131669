"""The searches, which improve a plan by simulated annealing in kernels compiled with Numba.

`routes` serves every fleet, `trips` plain min-max fleets, and `shop` flow shops. The modules beside
them hold what they share, above all the annealing schedule in `anneal`.
"""
