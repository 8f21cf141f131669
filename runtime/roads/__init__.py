"""Road times and distances from OSRM: servers that the user names, or ones run on a map file."""

NOMINAL_SPEED = 50.0  # For vehicles that state none. Only the ratios of speeds count on roads.

# The kinds of traffic that a map can be prepared for, and the names that profiles have for them.
_NAMES_BY_KIND = {
    "car": ("car", "driving", "driving-car", "auto"),
    "bicycle": ("bicycle", "bike", "cycling"),
    "foot": ("foot", "walk", "walking", "pedestrian", "wheelchair"),
}
ON_STRAIGHT_LINES = {"car": 50.0, "bicycle": 15.0, "foot": 5.0}  # km/h, where a file has no speed.


def road_kind(profile: str) -> str | None:
    """Whether a profile's name means "car", "bicycle" or "foot", if any."""
    name = profile.lower()
    if name.startswith(("cycling-", "foot-")):  # As openrouteservice has them.
        name = name.partition("-")[0]
    return next((kind for kind, names in _NAMES_BY_KIND.items() if name in names), None)
