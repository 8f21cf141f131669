"""The search for plain min-max fleets, in which a vehicle's trips may come in any order.

Knowing no clock, it judges a change without walking a route, and beats `routes` on these fleets.
"""

from runtime.search.trips.search import Search

__all__ = ["Search"]
