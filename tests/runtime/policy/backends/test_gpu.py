"""Choosing a GPU back end, checking it, and planning on it as on the CPU."""

import shutil

import numpy as np
import pytest

from runtime import BackendError, Solver
from runtime.policy.backends import cuda, gpu, open_backend
from runtime.policy.backends.probe import OutputProbe, Probe
from runtime.policy.construct import best_rollouts
from runtime.policy.manifest import File, load_model
from runtime.problems import scale
from tests import fleets, waves
from tests.runtime.policy.backends.machine import edit_manifest, has_gpu, write_file
from tests.support import EXAMPLES, instance, results, timeless


@pytest.mark.parametrize("engine", ["trt", "onnx"])
@pytest.mark.slow
def test_whole_rollouts_equal_the_cpus(rig, solver, problem, engine):
    on_gpu = Solver(artifacts=rig.models, gpu=0, engine=engine)
    batch = [
        instance(problem, seed, *size) for size in ((5, 2), (30, 6), (1, 1)) for seed in range(6)
    ]
    for options in ({"search": False}, {"search": False, "samples": 8}, {}):
        expected = [timeless(solver.solve(item, **options)) for item in batch[::3]]
        assert [timeless(result) for result in on_gpu.solve_many(batch, **options)][::3] == expected
    assert bool(rig.cuda.log) == (engine == "trt")


@pytest.mark.parametrize("engine", ["trt", "onnx"])
def test_fleets_with_rules_run_on_the_gpu_too(rig, solver, engine):
    on_gpu = Solver(artifacts=rig.models, gpu=0, engine=engine)
    for content in map(fleets.document, range(8)):
        assert (
            on_gpu.solve(content, search=False).routes == solver.solve(content, search=False).routes
        )
    assert "vrp" in on_gpu._pipeline.cache.backends


def _wave(solver, per_wave=12):
    today = waves.known_at(waves.day(0, per_wave), 0)
    history = waves.past(per_wave=per_wave)
    return timeless(solver.dispatch(today, now=0, waves=waves.WAVES, history=history))


@pytest.mark.parametrize(("engine", "per_wave"), [("trt", 12), ("onnx", 12), ("trt", 50)])
def test_a_wave_is_priced_on_the_gpu_as_on_the_cpu(rig, solver, engine, per_wave):
    on_gpu = Solver(artifacts=rig.models, gpu=0, engine=engine)
    assert _wave(on_gpu, per_wave) == _wave(solver, per_wave)
    assert on_gpu._pipeline.cache.backends["dispatch"].pair_budget == gpu.GPU_PAIR_BUDGET


def test_a_gpu_that_prices_wrongly_is_refused(rig):
    folder = rig.models / "dispatch"
    probe = OutputProbe.from_bytes((folder / "probe.npz").read_bytes())
    file = write_file(folder, "probe.npz", probe._replace(output=probe.output + 1).to_bytes())
    edit_manifest(folder, lambda manifest: setattr(manifest, "probe", file))
    with pytest.raises(BackendError, match="prices differ"):
        _wave(rig.solver)


def test_outside_the_profile_the_provider_takes_over_with_a_notice(rig, solver, problem, caplog):
    large = instance(problem, tasks=60)
    assert rig.solver.solve(large, search=False).cost == solver.solve(large, search=False).cost
    assert "through the CUDA provider" in caplog.text


@pytest.mark.slow
def test_the_command_on_engines(rig, cli):
    run = cli(EXAMPLES, "--gpu", 0, "--artifacts", rig.models, "--json")
    assert run.exit_code == 0
    assert [result["cost"] for result in results(run.stdout)] == [
        result["cost"] for result in results(cli(EXAMPLES, "--json").stdout)
    ]


@pytest.mark.parametrize("engine", ["trt", "onnx"])
def test_an_old_driver_is_named(rig, cli, monkeypatch, engine):
    monkeypatch.setattr(cuda, "_query_driver", lambda function: 12_080)
    monkeypatch.setattr(gpu, "cuda_version", lambda: 13)
    run = cli(EXAMPLES, "--gpu", 0, "--artifacts", rig.models, "--engine", engine)
    assert run.exit_code == 3
    assert "supports CUDA 12.8" in run.stderr and "driver to 580 or later" in run.stderr


def test_a_model_that_is_sent_to_a_worker_needs_no_folder(rig):
    model = load_model("hcvrp", rig.models).with_gpu_files()
    shutil.rmtree(rig.models)
    assert best_rollouts(open_backend(model, 0), [scale(instance("hcvrp"))], (3, 8))[0].steps > 0


def _wrong_answers(manifest, folder):
    probe = Probe.from_bytes((folder / manifest.probe.name).read_bytes())
    shifted = [step._replace(log_prob=step.log_prob - 1) for step in probe.steps]
    manifest.probe = write_file(folder, "probe.npz", Probe(probe.batch, shifted).to_bytes())


@pytest.mark.parametrize(
    ("fault", "flags", "cause"),
    [
        (
            lambda manifest, folder: setattr(manifest.engines, "version", "0.9"),
            [],
            "from tensorrt 0.9, and 1.0 is",
        ),
        (lambda manifest, folder: setattr(manifest.engines, "gpu", "Other"), [], "are for Other"),
        (
            lambda manifest, folder: setattr(
                manifest.engines, "step", write_file(folder, "s", b"foreign")
            ),
            [],
            "to load an engine",
        ),
        (
            lambda manifest, folder: setattr(manifest.engines, "step", File("step.onnx", "0")),
            [],
            "checksum",
        ),
        (
            lambda manifest, folder: setattr(manifest, "engines", None),
            ["--engine", "trt"],
            "python -m export --engine trt",
        ),
        (_wrong_answers, [], "self-check wrongly"),
        (_wrong_answers, ["--engine", "onnx"], "self-check wrongly"),
    ],
)
def test_what_cannot_be_trusted_is_exit_3(rig, cli, fault, flags, cause):
    edit_manifest(rig.models / "hcvrp", lambda manifest: fault(manifest, rig.models / "hcvrp"))
    run = cli(EXAMPLES / "hcvrp-bakery.json", "--gpu", 0, "--artifacts", rig.models, *flags)
    assert (run.exit_code, run.stdout) == (3, "")
    assert cause in run.stderr


@pytest.mark.slow
@pytest.mark.gpu
@pytest.mark.skipif(not has_gpu(), reason="needs an NVIDIA GPU and its driver")
@pytest.mark.parametrize("flags", [[], ["--engine", "trt"], ["--engine", "trt", "--fp16"]])
def test_a_real_gpu_plans_as_well_as_the_cpu(command, tmp_path, problem, flags):
    run = command("export", "--problem", problem, "--out", tmp_path, *flags)
    assert run.returncode == 0, run.stderr
    model = load_model(problem, tmp_path)
    instances = [instance(problem, seed, 40, 6) for seed in range(128)]
    assert not flags or model.manifest.engines.verified
    means = []
    for backend in (open_backend(load_model(problem)), open_backend(model, 0)):
        parts = ([scale(item) for item in instances[i : i + 8]] for i in range(0, 128, 8))
        means.append(
            np.mean(
                [
                    rollout.cost
                    for part in parts
                    for rollout in best_rollouts(backend, part, instances[0].shape)
                ]
            )
        )
    assert means[1] == pytest.approx(means[0], rel=0.01)
