"""From bytes to tables with typed cells. `files` is the way in."""
