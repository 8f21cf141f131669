"""Pictures of plans, drawn with Matplotlib. Marks shrink and labels go as an instance grows."""
