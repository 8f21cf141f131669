"""The search for flow shops: first one permutation of all jobs, then the machines' queues.

`timed` does both for any rules. Where there are none, `soft` does the second part better.
"""

from runtime.search.shop.search import Search

__all__ = ["Search"]
