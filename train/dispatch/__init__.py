"""Train the network that prices waiting, by the method of Baty et al. (arXiv 2304.00789)."""
