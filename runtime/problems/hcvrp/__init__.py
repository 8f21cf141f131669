"""The min-max heterogeneous capacitated vehicle routing problem, with reloads at one depot."""
