"""Vehicle routing with real rules: time windows, shifts, skills, limits, orders and costs."""
