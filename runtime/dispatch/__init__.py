"""Decide what leaves with this wave, while orders are still arriving.

The method is that of Baty, Jungel, Klein, Parmentier and Schiffer (arXiv 2304.00789): a network
prices each stop's waiting, and the search takes the prices for prizes.

- When: `waves` says which stops can wait, and until when.
- What is to come: `past_days` puts a history on today's clock, and `forecast` lays it over today,
  with `geography` and `stops`. `likeness` says whether it is like today, and `outlook` makes a
  fleet of it.
- The network's side: `view` has its inputs, with `pairs`, and `tariff` turns its outputs to money.
  `pricing` is the way in.
- What leaves: `trips` takes those out of a plan that need not, and `sent` lists the rest.

`solving/dispatching.py` puts these together.
"""

DISPATCH = "dispatch"  # The name of the pricing network, among the models.
