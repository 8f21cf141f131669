"""From tables and a mapping to an instance. Nothing here guesses.

`rows` reads a section's fields as typed values. `fleet`, with `calls`, `vehicles` and `legs`, makes
a fleet of them, and `shop` a shop.
"""
