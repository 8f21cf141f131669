"""`python -m export`"""

import shlex
from pathlib import Path

import click

from runtime.cli.command import reported
from runtime.errors import InputError
from runtime.files import make_folder, shipped_artifacts
from runtime.policy.manifest import AXES, Profile
from runtime.problems import PROBLEMS

_EXTRAS = dict.fromkeys(["torch", "safetensors", "onnx", "onnxscript"], "export")
# By `AXES`. The least are the sizes of the probe by which a GPU checks itself.
_LEAST, _TYPICAL, _MOST = (1, 1, 3, 10), (8, 1, 10, 100), (16, 16, 100, 1000)


@click.command(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option("--problem", type=click.Choice(list(PROBLEMS)), help="[default: all]")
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
    with reported("Export", _EXTRAS):
        import onnxscript  # noqa: F401  # PyTorch would miss it only after tracing.

        from export import bundle, engines

        most = {axis: sizes[f"max_{axis}"] for axis in AXES}
        profile = Profile({axis: min(sizes[f"typical_{axis}"], most[axis]) for axis in AXES}, most)
        gpu_name = None
        if engine == "trt":
            gpu_name = engines.find_gpu(gpu)
            library = engines.choose_library(library, gpu_name is not None)
            if not fp16 and engines.needs_half(library, gpu or 0, gpu_name):
                click.echo("TensorRT for RTX needs FP16 on this GPU, so --fp16 is on.", err=True)
                fp16 = True
        sources = _weights(checkpoint or shipped_artifacts(), problem)
        make_folder(out)
        for name, weights in sources.items():
            click.echo(f"{name}: exporting {weights}", err=True)
            built, note = bundle.build(weights, fp16), "the graphs match PyTorch"
            if engine == "trt" and library is not None:
                cache = out / name / engines.TIMING_CACHE
                engines.add_engines(built, library, profile, gpu or 0, gpu_name, cache)
                verdict = (
                    f"verified on {gpu_name}"
                    if gpu_name
                    else "not yet verified: there is no GPU here"
                )
                note += f"; the engines are built and {verdict}"
                engines.keep_for_this_user(built)
            bundle.write(built, out / name)
            click.echo(f"{name}: wrote {out / name}; {note}", err=True)
        inputs = "instances/" if len(sources) == len(PROBLEMS) else f"instances/{name}-*"
        device = f" --gpu {gpu or 0}" * (engine == "trt")
        models = "" if device and checkpoint is None else f" --artifacts {shlex.quote(str(out))}"
        click.echo(f"Next: runtime-solve {inputs}{models}{device}")


def _weights(path: Path, problem: str | None) -> dict[str, Path]:
    """The weights to export, by problem: one run's, or those in a folder of models."""
    from train import checkpoint

    held = [name for name in PROBLEMS if (path / name).is_dir()]
    files = [
        checkpoint.find_weights(path, name) for name in ([problem] if problem or not held else held)
    ]
    found = {checkpoint.read(file, checkpoint.Card)[0].problem: file for file in files}
    if problem is not None and problem not in found:
        raise InputError(f"{files[0]}: the weights are for {next(iter(found))}, not {problem}")
    return found


for _axis, _least, _typical, _most in zip(AXES, _LEAST, _TYPICAL, _MOST, strict=True):
    main.params += [
        click.Option(
            [f"--max-{_axis}"],
            type=click.IntRange(_least),
            default=_most,
            help="Largest that the engines take.",
        ),
        click.Option(
            [f"--typical-{_axis}"],
            type=click.IntRange(1),
            default=_typical,
            help="What the engines are tuned for.",
        ),
    ]

if __name__ == "__main__":
    main(prog_name="python -m export")
