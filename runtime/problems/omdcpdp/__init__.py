"""The open multi-depot capacitated pickup and delivery problem, for the least latency."""
