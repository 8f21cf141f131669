"""The command line of `runtime-serve`."""

from pathlib import Path

import click

from runtime.cli.command import exit_on_error, limit_blas_threads
from runtime.service.limits import Limits

# The extra that installs each module that may be missing.
_MODULES = "jinja2 openpyxl platformdirs python_multipart starlette uvicorn xstatic"
_EXTRAS = dict.fromkeys(_MODULES.split(), "serve")
_SECONDS = click.FloatRange(0, 1e7, min_open=True)


@click.command(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option("--host", default="127.0.0.1", help="Any other than loopback needs a token.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="0 takes a free one.")
@click.option("--token", envvar="PARCO_TOKEN", help="What clients must give. Or set PARCO_TOKEN.")
@click.option("--allow-host", multiple=True, metavar="NAME", help="A further name of the service.")
@click.option(
    "--allow-origin", multiple=True, metavar="URL", help="A site whose pages may call it."
)
@click.option("--gpu", type=int, metavar="N", help="Run the policy on this GPU, or fail.")
@click.option("--engine", type=click.Choice(["onnx", "trt"]), help="As for runtime-solve.")
@click.option("--artifacts", type=Path, metavar="DIR", help="Other models than the shipped ones.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores, one to each solve.")
@click.option(
    "--roads",
    multiple=True,
    metavar="[PROFILE=]URL|FILE",
    help="Drive on roads: an OSRM server or an .osm.pbf. Repeat it for other profiles.",
)
@click.option("--geocoder", metavar="URL", help="A Nominatim or Photon server, for the page.")
@click.option(
    "--store",
    type=Path,
    metavar="FILE",
    help="Where the page keeps its days. [default: in your data folder]",
)
@click.option(
    "--max-megabytes",
    type=click.FloatRange(0, 1024, min_open=True),
    default=Limits.max_megabytes,
    help="Of a body.",
)
@click.option(
    "--max-tasks", type=click.IntRange(1), default=Limits.max_tasks, help="Calls or jobs."
)
@click.option("--max-seconds", type=_SECONDS, default=Limits.max_seconds, help="Of a request.")
@click.option("--max-job-seconds", type=_SECONDS, default=Limits.max_job_seconds, help="Of a job.")
@click.option("--queue", type=click.IntRange(0), default=Limits.queue, help="Solves that may wait.")
@click.option("--kept-jobs", type=click.IntRange(1), default=Limits.kept_jobs, help="At most.")
@click.option(
    "--keep-seconds", type=_SECONDS, default=Limits.keep_seconds, help="After a job's end."
)
@click.version_option(package_name="parco-solver")
def main(
    host: str,
    port: int,
    token: str | None,
    allow_host: tuple[str, ...],
    allow_origin: tuple[str, ...],
    gpu: int | None,
    engine: str | None,
    artifacts: Path | None,
    workers: int | None,
    roads: tuple[str, ...],
    geocoder: str | None,
    store: Path | None,
    max_megabytes: float,
    max_tasks: int,
    max_seconds: float,
    max_job_seconds: float,
    queue: int,
    kept_jobs: int,
    keep_seconds: float,
) -> None:
    """Serve the solver over HTTP, with a planner's page at /."""
    limit_blas_threads()
    with exit_on_error("The service", _EXTRAS):
        from runtime.service.guard import as_origin
        from runtime.service.server import DeskConfig, ListenConfig, serve
        from runtime.solving.cores import cores_for
        from runtime.solving.pipeline import Pipeline

        listen = ListenConfig(host, port, allow_host, token, tuple(map(as_origin, allow_origin)))
        limits = Limits(
            max_megabytes=max_megabytes,
            max_tasks=max_tasks,
            max_seconds=max_seconds,
            max_job_seconds=max_job_seconds,
            queue=queue,
            kept_jobs=kept_jobs,
            keep_seconds=keep_seconds,
        )
        pipeline = Pipeline(artifacts, gpu, engine)
        serve(listen, pipeline, cores_for(workers), limits, roads, DeskConfig(store, geocoder))
