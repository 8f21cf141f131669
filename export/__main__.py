"""`python -m export`. PyTorch and ONNX are imported late, so that a missing extra is reported."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from runtime.cli.command import exit_on_error
from runtime.dispatch import DISPATCH
from runtime.errors import InputError
from runtime.files import make_folder, shipped_artifacts
from runtime.policy.manifest import AXES, Profile
from runtime.solving.model_cache import MODELS

if TYPE_CHECKING:
    from export.engines import EngineTarget

_EXTRAS = dict.fromkeys(["torch", "safetensors", "onnx", "onnxscript"], "export")  # By module.

EXAMPLE_DAYS = "instances/same-day/past"
EXAMPLE_WAVES = "08:00,09:00,10:00,11:00,12:00,13:00,14:00"

# The defaults of the --typical-* and --max-* options.
_DEFAULT_PROFILE = Profile(
    typical={"batch": 8, "samples": 1, "agents": 10, "tasks": 100},
    most={"batch": 16, "samples": 16, "agents": 100, "tasks": 1000},
)
# The engines must at least take the probe by which a GPU checks itself.
_PROBE_SIZES = {"batch": 1, "samples": 1, "agents": 3, "tasks": 10}


@click.command(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option("--problem", type=click.Choice(MODELS), help="[default: all]")
@click.option(
    "--checkpoint",
    type=Path,
    metavar="PATH",
    help="The folder given to `train --out`.  [default: the shipped weights]",
)
@click.option(
    "--engine", type=click.Choice(["onnx", "trt"]), default="onnx", help="trt adds engines."
)
@click.option("--fp16", is_flag=True, help="Multiply by learned matrices in half precision.")
@click.option(
    "--out", type=Path, metavar="DIR", default="exported", help="Gets a folder a problem."
)
@click.option(
    "--gpu", type=click.IntRange(0), metavar="N", help="Build for and verify on this GPU."
)
@click.option(
    "--library",
    type=click.Choice(["tensorrt", "tensorrt_rtx"]),
    help="[default: whichever is installed]",
)
@click.version_option(package_name="parco-solver")
def main(
    problem: str | None,
    checkpoint: Path | None,
    engine: str,
    fp16: bool,
    out: Path,
    gpu: int | None,
    library: str | None,
    **sizes: int,
) -> None:
    """Export policies to ONNX and TensorRT, and check them before writing anything."""
    with exit_on_error("Export", _EXTRAS):
        import onnxscript  # noqa: F401  # PyTorch would miss it only after tracing.

        from export import engines

        target = None
        if engine == "trt":
            target = engines.choose_target(library, gpu, _read_profile(sizes))
            if not fp16 and target.needs_fp16():
                click.echo("TensorRT for RTX needs FP16 on this GPU, so --fp16 is on.", err=True)
                fp16 = True
        weights_by_problem = _find_weights(checkpoint or shipped_artifacts(), problem)
        make_folder(out)
        for name, weights in weights_by_problem.items():
            _export_model(name, weights, out / name, fp16, target)
        command = _solve_command(list(weights_by_problem), out, target, checkpoint is None)
        click.echo(f"Next: {command}")


def _profile_options() -> list[click.Option]:
    """The options --max-AXIS and --typical-AXIS, which `main` gets as `sizes`."""
    options = []
    for axis in AXES:
        largest = click.Option(
            [f"--max-{axis}"],
            type=click.IntRange(_PROBE_SIZES[axis]),
            default=_DEFAULT_PROFILE.most[axis],
            help="Largest that the engines take.",
        )
        typical = click.Option(
            [f"--typical-{axis}"],
            type=click.IntRange(1),
            default=_DEFAULT_PROFILE.typical[axis],
            help="What the engines are tuned for.",
        )
        options += [largest, typical]
    return options


def _read_profile(sizes: dict[str, int]) -> Profile:
    most = {axis: sizes[f"max_{axis}"] for axis in AXES}
    typical = {axis: min(sizes[f"typical_{axis}"], most[axis]) for axis in AXES}
    return Profile(typical, most)


def _find_weights(path: Path, problem: str | None) -> dict[str, Path]:
    """The weights to export, by problem: one run's, or those in a folder of models."""
    from train import checkpoint

    subfolders = [name for name in MODELS if (path / name).is_dir()]
    if problem is None and subfolders:
        files = [checkpoint.find_weights(path, name) for name in subfolders]
    else:
        files = [checkpoint.find_weights(path, problem)]
    weights_by_problem = {}
    for file in files:
        card, _ = checkpoint.read(file, checkpoint.Card)
        if problem is not None and card.problem != problem:
            raise InputError(f"{file}: the weights are for {card.problem}, not {problem}")
        weights_by_problem[card.problem] = file
    return weights_by_problem


def _export_model(
    problem: str, weights: Path, folder: Path, fp16: bool, target: "EngineTarget | None"
) -> None:
    """Build, check and write one model, with engines if there is a `target` for them."""
    from export import engines
    from export.bundle import build_bundle, write_bundle

    click.echo(f"{problem}: exporting {weights}", err=True)
    bundle = build_bundle(weights, fp16)
    summary = "the graphs match PyTorch"
    if target is not None:
        engines.add_engines(bundle, target, folder / engines.TIMING_CACHE)
        engines.save_to_user_cache(bundle)
        if target.gpu_name:
            summary += f"; the engines are built and verified on {target.gpu_name}"
        else:
            summary += "; the engines are built and not yet verified: there is no GPU here"
    write_bundle(bundle, folder)
    click.echo(f"{problem}: wrote {folder}; {summary}", err=True)


def _solve_command(
    problems: list[str], out: Path, target: "EngineTarget | None", from_shipped_weights: bool
) -> str:
    """The command that tries the new models on the examples."""
    if len(problems) == len(MODELS):
        command = "runtime-solve instances/"
    elif problems[-1] == DISPATCH:
        command = f"runtime-solve {EXAMPLE_DAYS} --replay --waves {EXAMPLE_WAVES}"
    else:
        command = f"runtime-solve instances/{problems[-1]}-*"
    # `--gpu` finds engines for the shipped weights in the user's cache.
    if target is None or not from_shipped_weights:
        command += f" --artifacts {shlex.quote(str(out))}"
    if target is not None:
        command += f" --gpu {target.gpu}"
    return command


main.params.extend(_profile_options())

if __name__ == "__main__":
    main(prog_name="python -m export")
