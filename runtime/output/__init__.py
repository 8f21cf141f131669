"""Results as people and other programs read them: text, CSV, GeoJSON, pictures and VROOM's JSON."""
