"""Adapters for other solvers. Each returns a plan in our form, so that one check judges them all.

Importing an adapter imports its solver, which the extra `bench` installs.
"""
