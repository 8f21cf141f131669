"""Policy, then search: for one instance, a batch, or a cluster.

It is not named `solve`, since a package of that name would hide the public function.
"""
