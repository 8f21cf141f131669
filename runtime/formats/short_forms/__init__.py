"""Adapters between a `Fleet` and the paper's two short forms.

- `hcvrp`: stops that are served in trips from one depot, for the least makespan.
- `omdcpdp`: orders on open routes from each vehicle's own start, for the least latency.

Both state only places, service times, speeds and one load dimension.
"""

from runtime.formats.short_forms.forms import (
    check_all_fit,
    form_for_objective,
    needs_stated_vehicles,
)
from runtime.formats.short_forms.from_arrays import (
    from_paper_arrays,
    orders_on_open_routes,
    stops_from_one_depot,
)
from runtime.formats.short_forms.from_json import expand_json
from runtime.formats.short_forms.to_json import ShortForm, json_fields, short_form

__all__ = [
    "ShortForm",
    "check_all_fit",
    "expand_json",
    "form_for_objective",
    "from_paper_arrays",
    "json_fields",
    "needs_stated_vehicles",
    "orders_on_open_routes",
    "short_form",
    "stops_from_one_depot",
]
