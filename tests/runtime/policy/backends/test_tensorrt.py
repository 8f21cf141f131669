"""The TensorRT back end, on the strict stand-ins of `stand_in.py`."""

import gc
from concurrent.futures import ThreadPoolExecutor

import pytest

from runtime import BackendError, Solver, read
from runtime.arrays import stack
from runtime.policy.backends import (
    device,
)
from runtime.policy.manifest import load_model
from runtime.problems import PROBLEMS, scale
from tests.runtime.policy.backends import stand_in
from tests.runtime.policy.backends.machine import edit_manifest
from tests.support import EXAMPLES, instance


def test_instances_and_samples_are_batched_within_the_profile(rig, problem):
    list(rig.solver.solve_many([instance(problem)] * 9, search=False, samples=20))
    sizes = {
        shapes["noise"][:2] for kind, shapes in rig.cuda.log if kind == "run" and "noise" in shapes
    }
    assert sizes == {(4, 8), (4, 4), (1, 8), (1, 4), (1, 1)}


def test_a_step_moves_only_the_state_and_the_choices_and_allocates_nothing(rig, problem):
    example = instance(problem, tasks=24, agents=5)
    rig.solver.solve(example, search=False)
    rig.cuda.log.clear()
    # The last delivery leaves no choice, and needs no call.
    steps = rig.solver.solve(example, search=False).steps - (problem == "omdcpdp")
    kinds = [kind for kind, _ in rig.cuda.log]
    assert (kinds.count("run"), kinds.count("allocate")) == (steps + 1, 0)
    state = PROBLEMS[problem].environment(stack([scale(example)]), 1).state()
    later = rig.cuda.log[kinds.index("run") + 1 :]
    moved = [sum(size for kind, size in later if kind == way) for way in ("upload", "download")]
    used = {port.name for port in load_model(problem).manifest.step.inputs}
    uploaded = sum(array.nbytes for name, array in state._asdict().items() if name in used)
    agents = state.clock.shape[-1]
    assert moved == [steps * (uploaded + agents * 3 * 4), steps * agents * (8 + 4)]


def test_threads_take_turns_on_the_device(rig, solver):
    batch = [instance("hcvrp", seed, 5 + seed) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        costs = list(pool.map(lambda item: rig.solver.solve(item, search=False).cost, batch))
    assert costs == [solver.solve(item, search=False).cost for item in batch]


@pytest.mark.slow
def test_all_engines_share_one_block_of_memory_sized_by_the_instance(rig):
    for _ in range(2):
        rig.cuda.working_memory.clear()
        for path in sorted(EXAMPLES.glob("*.json")):
            rig.solver.solve(read(path)[0], search=False)
    (address,) = rig.cuda.working_memory
    assert len(rig.cuda.device[address]) < 200_000


def test_kernels_that_tensorrt_for_rtx_compiles_are_kept(rig):
    edit_manifest(
        rig.models / "hcvrp", lambda manifest: setattr(manifest.engines, "library", "tensorrt_rtx")
    )
    for _ in range(2):
        Solver(artifacts=rig.models, gpu=0).solve(instance("hcvrp"), search=False)
        gc.collect()
    assert rig.cuda.kernels_loaded == [b"kernels"] * 2


def test_out_of_memory(rig):
    rig.cuda.capacity = 1000
    with pytest.raises(BackendError, match="out of memory.*--max-tasks"):
        rig.solver.solve(instance("hcvrp"))


@pytest.mark.parametrize(
    ("owner", "method", "sloppy"),
    [
        (device.Device, "synchronise", lambda self: None),
        (device.Device, "select", lambda self: None),
        (device.Buffer, "download", lambda self: None),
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
