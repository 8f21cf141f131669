"""The flags and the help text of `runtime-solve`.

Nothing here loads NumPy, so that help and usage errors come at once.
"""

import gc
import sys
from pathlib import Path
from typing import Any

import click

from runtime.cli.arguments import Arguments
from runtime.cli.command import exit_on_error, limit_blas_threads

_EXTRA_OF_MODULE = {"matplotlib": "plot", "distributed": "cluster", "dask": "cluster"}


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("paths", metavar="PATH...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print one result a line, in input order.")
@click.option("--out", type=Path, metavar="DIR", help="Write each result, and summary.csv, here.")
@click.option("--resume", is_flag=True, help="With --out: keep finished results, solve the rest.")
@click.option("--plot", is_flag=True, help="With --out: draw a route map or Gantt chart of each.")
@click.option("--no-search", is_flag=True, help="The policy alone.")
@click.option("--no-policy", is_flag=True, help="The search alone, from a plain construction.")
@click.option("--samples", type=int, default=1, metavar="K", help="Best of K rollouts.")
@click.option(
    "--time-limit",
    type=float,
    metavar="S",
    help="Seconds for each instance. Without it the effort is fixed, and a run repeats exactly.",
)
@click.option("--seed", type=int, default=0, metavar="N", help="[default: 0]")
@click.option("--gpu", type=int, metavar="N", help="Run the policy on this GPU, or fail.")
@click.option(
    "--engine",
    type=click.Choice(["onnx", "trt"]),
    help="[default: trt with --gpu where engines exist, else onnx]",
)
@click.option("--artifacts", type=Path, metavar="DIR", help="Other models than the shipped ones.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores. [default: all]")
@click.option("--cluster", metavar="ADDRESS", help="Spread the batch over a Dask cluster.")
@click.option("--limit", type=int, metavar="N", help="Only the first N instances of each file.")
@click.option("--vehicles", type=int, metavar="M", help="Set or override the fleet size.")
@click.option("--speed", type=float, metavar="V", help="For vehicles to which a file gives none.")
@click.option(
    "--ignore",
    multiple=True,
    metavar="NAME",
    help="Solve without a rule, such as time-windows.",
)
@click.option(
    "--objective",
    metavar="NAME",
    help="Of fleets: cost, makespan, latency or balance; with cost, other tools' files keep their "
    "own rules. Of shops: makespan, tardiness or flowtime.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="FIELD=TITLE",
    help="What a table's column means, such as demand=total_v.",
)
@click.option("--depot", metavar="ID", help="The row that is the depot, or its LAT,LON or X,Y.")
@click.option(
    "--capacity", type=float, metavar="C", help="For vehicles to which a file gives none."
)
@click.option("--together", is_flag=True, help="The files are the tables of one instance.")
@click.option("--mapping", type=Path, metavar="FILE", help="Read the tables by this mapping alone.")
@click.option(
    "--write-mapping",
    type=Path,
    metavar="FILE",
    help="Write how the tables are read, to correct and keep; solve nothing.",
)
@click.option("--from", "start_plan", type=Path, metavar="RESULT", help="Start from this plan.")
@click.option(
    "--now",
    metavar="T",
    help="With --from: keep what has been set out for by then. With --waves: the wave to decide.",
)
@click.option(
    "--event",
    "events",
    multiple=True,
    metavar="ID:WHAT",
    help="With --now. Of a vehicle or machine: late=TIME, at=PLACE, out[=UNTIL], stopped=TIME, "
    "back or unloaded. Of a call or an operation: arrived=TIME, started=TIME, left=TIME, "
    "done[=TIME] or failed[=UNTIL].",
)
@click.option(
    "--change-cost", type=float, metavar="C", help="With --from: the price of moving a task."
)
@click.option("--waves", metavar="T,T,...", help="When trips can be sent. Stops may then be held.")
@click.option(
    "--history",
    type=Path,
    multiple=True,
    metavar="PATH",
    help="With --waves: past days, whose releases say when their stops became known.",
)
@click.option(
    "--replay",
    is_flag=True,
    help="With --waves: play PATH's days with the model and without, and compare.",
)
@click.option(
    "--check",
    "check_plan",
    type=Path,
    metavar="RESULT",
    help="Time and cost this plan, and list the rules that it breaks.",
)
@click.option("--to-json", is_flag=True, help="Print each instance as it was read; solve nothing.")
@click.option(
    "--roads",
    multiple=True,
    metavar="[PROFILE=]URL|FILE",
    help="Drive on roads: an OSRM server or an .osm.pbf. Repeat it for other profiles.",
)
@click.option(
    "--geocoder",
    metavar="URL",
    help="Look tables' addresses up at this Nominatim or Photon server.",
)
@click.option("--prepare", is_flag=True, help="Compile and cache everything now. Needs no PATH.")
@click.version_option(package_name="parco-solver")
def main(**values: Any) -> None:
    """Plan fleets and flow shops.

    PATH is a file, a folder of files, or - for standard input. Formats and problems are told
    from the content: JSON, CSV, spreadsheets, VROOM, VRPLIB, TSPLIB, the usual routing and flow
    shop benchmarks, and .npz batches.

    Exit status: 0 all solved; 2 wrong usage, a bad input or a broken rule; 3 the GPU, engine,
    model, cluster or roads cannot be used; 130 interrupted.
    """
    arguments = Arguments(**values)
    arguments.check_usage()
    limit_blas_threads()
    with exit_on_error("This option", _EXTRA_OF_MODULE):
        # Modules live as long as the process. Searching them for garbage, while they load and
        # again at exit, would take a tenth of a short run.
        gc.disable()
        from runtime.cli.run import run

        gc.freeze()
        gc.enable()
        sys.exit(run(arguments))
