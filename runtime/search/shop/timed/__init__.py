"""Annealing on true times, which serves every rule and objective.

It has two phases. One changes a single permutation of all jobs, in which they then pass every
stage, each on the machine that is done with it first: that finds the rough shape of a good schedule
fast. The other changes the machines' queues themselves, so that any schedule can be reached.
"""
