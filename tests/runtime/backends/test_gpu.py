import ctypes
import gc
import shutil
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest

from runtime import BackendError, Solver, read
from runtime.arrays import stack
from runtime.files import shipped_artifacts
from runtime.policy.backends import bound, cuda, engine_cache, gpu, nvidia, open_backend, tensorrt
from runtime.policy.backends.probe import Probe
from runtime.policy.construct import best_rollouts
from runtime.policy.manifest import AXES, Engines, File, Profile, checksum, load_model
from runtime.problems import PROBLEMS, scale
from tests import fleets
from tests.runtime.backends import stand_in
from tests.support import EXAMPLES, instance, results, timeless

MOST = dict(zip(AXES, (4, 8, 12, 40), strict=True))


def has_gpu():
    try:
        return bool(cuda.check_gpu(0))
    except BackendError:
        return False


def rewrite(folder, change):
    manifest = load_model(folder.name, folder.parent).manifest
    change(manifest)
    (folder / "manifest.json").write_bytes(msgspec.json.encode(manifest))


def replaced(folder, name, content):
    (folder / name).write_bytes(content)
    return File(name, checksum(content))


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """The shipped models with stand-in engines, on a machine that seems to have a GPU."""
    models = shutil.copytree(shipped_artifacts(), tmp_path / "models")
    for problem in PROBLEMS:
        model = load_model(problem, models)
        files = (
            File("encoder.onnx", checksum(model.encoder)),
            File("step.onnx", checksum(model.step)),
        )
        engines = Engines("tensorrt", "1.0", "Stand-in", "fp32", Profile(MOST, MOST), True, *files)
        rewrite(models / problem, lambda manifest, e=engines: setattr(manifest, "engines", e))
    api = stand_in.Cuda()
    library = stand_in.Library(api, MOST)
    monkeypatch.setattr(cuda, "check_gpu", lambda index: "Stand-in")
    monkeypatch.setattr(cuda, "_driver_number", lambda function: 13_000)
    monkeypatch.setattr(engine_cache, "installed", lambda library: True)
    for module in (engine_cache, tensorrt):
        monkeypatch.setattr(module, "cache_folder", lambda name: tmp_path / "cache" / name)
    monkeypatch.setattr(nvidia, "load", lambda module, extra: api if "cuda" in module else library)
    monkeypatch.setattr(gpu, "BoundBackend", lambda model, index: bound.BoundBackend(model, None))
    return SimpleNamespace(
        models=models, cuda=api, solver=Solver(artifacts=models, gpu=0, workers=2)
    )


@pytest.mark.parametrize("engine", ["trt", "onnx"])
def test_whole_rollouts_equal_the_cpus(rig, solver, problem, engine):
    on_gpu = Solver(artifacts=rig.models, gpu=0, engine=engine)
    batch = [
        instance(problem, seed, *size) for size in ((5, 2), (30, 6), (1, 1)) for seed in range(6)
    ]
    for options in ({"search": False}, {"search": False, "samples": 8}, {}):
        expected = [timeless(solver.solve(each, **options)) for each in batch[::3]]
        assert [timeless(r) for r in on_gpu.solve_many(batch, **options)][::3] == expected
    assert bool(rig.cuda.log) == (engine == "trt")


@pytest.mark.parametrize("engine", ["trt", "onnx"])
def test_fleets_with_rules_run_on_the_gpu_too(rig, solver, engine):
    on_gpu = Solver(artifacts=rig.models, gpu=0, engine=engine)
    for made in map(fleets.document, range(8)):
        assert on_gpu.solve(made, search=False).routes == solver.solve(made, search=False).routes
    assert "vrp" in on_gpu._pipeline.cache.backends


def test_instances_and_samples_are_batched_within_the_profile(rig, problem):
    list(
        rig.solver.solve_many(
            [instance(problem, seed) for seed in range(9)], search=False, samples=20
        )
    )
    sizes = {
        shapes["noise"][:2] for kind, shapes in rig.cuda.log if kind == "run" and "noise" in shapes
    }
    assert sizes == {(4, 8), (4, 4), (1, 8), (1, 4), (1, 1)}


def test_a_step_moves_only_the_state_and_the_choices_and_allocates_nothing(rig, problem):
    made = instance(problem, tasks=30, agents=5)
    rig.solver.solve(made, search=False)
    rig.cuda.log.clear()
    # The last delivery leaves no choice, and needs no call.
    steps = rig.solver.solve(made, search=False).steps - (problem == "omdcpdp")
    kinds = [kind for kind, _ in rig.cuda.log]
    assert (kinds.count("run"), kinds.count("allocate")) == (steps + 1, 0)
    state = PROBLEMS[problem].environment(stack([scale(made)]), 1).state()
    later = rig.cuda.log[kinds.index("run") + 1 :]
    moved = [sum(size for kind, size in later if kind == way) for way in ("upload", "download")]
    used = {port.name for port in load_model(problem).manifest.step.inputs}
    uploaded = sum(array.nbytes for name, array in state._asdict().items() if name in used)
    assert moved == [steps * (uploaded + 5 * 3 * 4), steps * 5 * (8 + 4)]


def test_threads_take_turns_on_the_device(rig, solver):
    batch = [instance("hcvrp", seed, 5 + seed) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda each: rig.solver.solve(each, search=False).cost, batch))
    assert found == [solver.solve(each, search=False).cost for each in batch]


def test_outside_the_profile_the_provider_takes_over_with_a_notice(rig, solver, problem, caplog):
    made = instance(problem, tasks=60)
    assert rig.solver.solve(made, search=False).cost == solver.solve(made, search=False).cost
    assert "through the CUDA provider" in caplog.text


def test_the_command_on_engines(rig, cli):
    done = cli(EXAMPLES, "--gpu", 0, "--artifacts", rig.models, "--json")
    assert done.exit_code == 0
    assert [r["cost"] for r in results(done.stdout)] == [
        r["cost"] for r in results(cli(EXAMPLES, "--json").stdout)
    ]


def test_engines_are_found_in_the_user_s_cache_and_never_in_the_working_folder(
    rig, cli, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(rig.models, "exported")
    flags = (EXAMPLES / "hcvrp-bakery.json", "--gpu", 0)
    assert "runs on ONNX Runtime's CUDA provider" in cli(*flags).stderr
    for built_on, used in (("Other", False), ("Stand-in", True)):
        folder = engine_cache.folder_for(load_model("hcvrp").manifest, "tensorrt", "1.0", built_on)
        shutil.copytree(rig.models / "hcvrp", folder)
        done = cli(*flags)
        assert (done.exit_code, bool(rig.cuda.log)) == (0, used)
    assert "GPU 0 (Stand-in): the policy runs on tensorrt 1.0 engines" in done.stderr


def test_all_engines_share_one_block_of_memory_sized_by_the_instance(rig):
    for _ in range(2):
        rig.cuda.working_memory.clear()
        for path in sorted(EXAMPLES.glob("*.json")):
            rig.solver.solve(read(path)[0], search=False)
    (address,) = rig.cuda.working_memory
    assert len(rig.cuda.device[address]) < 200_000


def test_kernels_that_tensorrt_for_rtx_compiles_are_kept(rig):
    rewrite(rig.models / "hcvrp", lambda m: setattr(m.engines, "library", "tensorrt_rtx"))
    for _ in range(2):
        Solver(artifacts=rig.models, gpu=0).solve(instance("hcvrp"), search=False)
        gc.collect()
    assert rig.cuda.kernels_loaded == [b"kernels"] * 2


@pytest.mark.parametrize("engine", ["trt", "onnx"])
def test_an_old_driver_is_named(rig, cli, monkeypatch, engine):
    monkeypatch.setattr(cuda, "_driver_number", lambda function: 12_080)
    monkeypatch.setattr(gpu, "cuda_version", lambda: 13)
    done = cli(EXAMPLES, "--gpu", 0, "--artifacts", rig.models, "--engine", engine)
    assert done.exit_code == 3
    assert "supports CUDA 12.8" in done.stderr and "driver to 580 or later" in done.stderr


def test_a_model_that_is_sent_to_a_worker_needs_no_folder(rig):
    model = load_model("hcvrp", rig.models).with_gpu_files()
    shutil.rmtree(rig.models)
    assert best_rollouts(open_backend(model, 0), [scale(instance("hcvrp"))], (3, 8))[0].steps > 0


def _wrong_answers(manifest, folder):
    probe = Probe.from_bytes((folder / manifest.probe.name).read_bytes())
    shifted = [question._replace(log_prob=question.log_prob - 1) for question in probe.questions]
    manifest.probe = replaced(folder, "probe.npz", Probe(probe.batch, shifted).to_bytes())


@pytest.mark.parametrize(
    ("fault", "flags", "cause"),
    [
        (lambda m, f: setattr(m.engines, "version", "0.9"), [], "from tensorrt 0.9, and 1.0 is"),
        (lambda m, f: setattr(m.engines, "gpu", "Other"), [], "are for Other"),
        (
            lambda m, f: setattr(m.engines, "step", replaced(f, "s", b"foreign")),
            [],
            "to load an engine",
        ),
        (lambda m, f: setattr(m.engines, "step", File("step.onnx", "0")), [], "checksum"),
        (
            lambda m, f: setattr(m, "engines", None),
            ["--engine", "trt"],
            "python -m export --engine trt",
        ),
        (_wrong_answers, [], "self-check wrongly"),
        (_wrong_answers, ["--engine", "onnx"], "self-check wrongly"),
    ],
)
def test_what_cannot_be_trusted_is_exit_3(rig, cli, fault, flags, cause):
    rewrite(rig.models / "hcvrp", lambda manifest: fault(manifest, rig.models / "hcvrp"))
    done = cli(EXAMPLES / "hcvrp-bakery.json", "--gpu", 0, "--artifacts", rig.models, *flags)
    assert (done.exit_code, done.stdout) == (3, "")
    assert cause in done.stderr


def test_out_of_memory(rig):
    rig.cuda.capacity = 1000
    with pytest.raises(BackendError, match="out of memory.*--max-tasks"):
        rig.solver.solve(instance("hcvrp"))


@pytest.mark.parametrize(
    ("owner", "method", "sloppy"),
    [
        (cuda.Device, "synchronise", lambda self: None),
        (cuda.Device, "select", lambda self: None),
        (cuda.Buffer, "download", lambda self: None),
        (stand_in.Context, "set_input_shape", lambda self, name, shape: True),
        (stand_in.Context, "set_tensor_address", lambda self, name, memory: True),
        (
            stand_in.Cuda,
            "cudaMalloc",
            lambda self, size, real=stand_in.Cuda.cudaMalloc: real(self, 8),
        ),
    ],
)
def test_the_stand_in_catches_a_sloppy_back_end(rig, monkeypatch, owner, method, sloppy):
    monkeypatch.setattr(owner, method, sloppy)
    with pytest.raises((AssertionError, BackendError)):
        rig.solver.solve(instance("hcvrp"), search=False)


def test_the_stand_ins_names_exist_in_the_real_bindings():
    trt, api = pytest.importorskip("tensorrt_rtx"), pytest.importorskip("cuda.bindings.runtime")
    pairs = [
        (stand_in.Context, trt.IExecutionContext),
        (stand_in.Engine, trt.ICudaEngine),
        (stand_in.Runtime, trt.Runtime),
        (stand_in.RuntimeConfig, trt.IRuntimeConfig),
        (stand_in.Library.ILogger.Severity, trt.ILogger.Severity),
    ]
    for ours, real in pairs:
        assert {name for name in vars(ours) if not name.startswith("_")} <= set(dir(real))
    for name in (name for name in vars(stand_in.Cuda) if name.startswith("cuda")):
        ours, real = getattr(stand_in.Cuda, name), getattr(api, name)
        if isinstance(ours, type):
            assert set(ours.__members__) <= set(real.__members__)
        else:
            parameters = real.__doc__.partition("(")[2].partition(")")[0]
            assert ours.__code__.co_argcount - 1 == len([p for p in parameters.split(",") if p])


def driver(code, count):
    def get_count(pointer):
        ctypes.cast(pointer, ctypes.POINTER(ctypes.c_int))[0] = count
        return 0

    return lambda: SimpleNamespace(cuInit=lambda flags: code, cuDeviceGetCount=get_count)


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        (lambda: ctypes.CDLL("no-such-driver"), "no NVIDIA driver"),
        (driver(803, 0), "CUDA error 803"),
        (driver(100, 0), "there is no GPU 1: the driver shows 0"),
        (driver(0, 1), "there is no GPU 1: the driver shows 1"),
    ],
)
def test_no_such_gpu_is_exit_3_and_never_the_cpu(cli, monkeypatch, load, cause):
    monkeypatch.setattr(cuda, "_driver", load)
    done = cli(EXAMPLES, "--gpu", 1)
    assert (done.exit_code, done.stdout) == (3, "")
    assert cause in done.stderr


@pytest.mark.skipif(has_gpu(), reason="needs a machine without a GPU")
def test_the_real_cuda_provider_is_not_left_to_fall_back(capfd):
    with pytest.raises(BackendError, match="pip"):
        bound.BoundBackend(load_model("hcvrp"), 0)
    said = capfd.readouterr()
    assert (said.out, "plugin EP" in said.err) == ("", False)


def test_a_missing_library_names_its_extra():
    with pytest.raises(BackendError, match=r"\.\[trt\]"):
        nvidia.load("no_such_tensorrt", "trt")


@pytest.mark.gpu
@pytest.mark.skipif(not has_gpu(), reason="needs an NVIDIA GPU and its driver")
@pytest.mark.parametrize("flags", [[], ["--engine", "trt"], ["--engine", "trt", "--fp16"]])
def test_a_real_gpu_plans_as_well_as_the_cpu(command, tmp_path, problem, flags):
    done = command("export", "--problem", problem, "--out", tmp_path, *flags)
    assert done.returncode == 0, done.stderr
    model, made = (
        load_model(problem, tmp_path),
        [instance(problem, seed, 40, 6) for seed in range(128)],
    )
    assert not flags or model.manifest.engines.verified
    means = []
    for backend in (open_backend(load_model(problem)), open_backend(model, 0)):
        parts = ([scale(each) for each in made[i : i + 8]] for i in range(0, 128, 8))
        means.append(
            np.mean([d.cost for part in parts for d in best_rollouts(backend, part, made[0].shape)])
        )
    assert means[1] == pytest.approx(means[0], rel=0.01)
