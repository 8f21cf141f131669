"""The former home of two builders that are now in `short_forms`."""

from runtime.formats.short_forms import orders_on_open_routes, stops_from_one_depot

__all__ = ["orders_on_open_routes", "stops_from_one_depot"]
