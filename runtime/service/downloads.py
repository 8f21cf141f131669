"""The files of a plan that a client can ask for."""

import datetime
import re
from pathlib import Path
from typing import NamedTuple

import jinja2
import msgspec

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.output.geojson import plan_geojson
from runtime.output.plan_csv import plan_csv
from runtime.output.sheets import WorkSheet
from runtime.roads.fleets import streets
from runtime.roads.sources import Roads

_FOLDER = Path(__file__).parent
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_TEMPLATES.filters["dialled"] = lambda phone: re.sub(r"\(0\)|[^\d+]", "", phone.split(",")[0])


class Download(NamedTuple):
    """A file that is sent to the client."""

    content: bytes
    media_type: str


def result_file(
    name: str, instance: Instance, result: Result, roads: Roads | None
) -> Download | None:
    """One of the files of `--out`, or None if the plan has none of that name."""
    if name == "result.json":
        return Download(msgspec.json.encode(result), "application/json")
    if name == "plan.csv":
        return Download(plan_csv(instance, result), "text/csv")
    if name == "routes.geojson" and isinstance(instance, Fleet) and instance.data.places.geographic:
        geojson = plan_geojson(instance, result, streets(instance, result, roads))
        return Download(geojson, "application/geo+json")
    return None


def sheets_page(
    sheets: list[WorkSheet], date: datetime.date, warning: str, stands_alone: bool
) -> Download:
    """The sheets as one web page. If it `stands_alone` it has its style, and can be sent on."""
    html = _TEMPLATES.get_template("sheets.html").render(
        sheets=sheets,
        date=f"{date:%A} {date.day} {date:%B %Y}",
        warning=warning,
        alone=stands_alone,
    )
    return Download(html.encode(), "text/html")
