import inspect
import subprocess
import sys

import pytest

import runtime
from runtime import Solver, read, solve
from tests.support import EXAMPLES, ROOT

OPTIONS = {"time_limit": None, "samples": 1, "seed": 0, "search": True, "policy": True}


def test_every_public_name_exists():
    promised = {"read", "solve", "Solver", "Instance", "Result", "Route", "Visit", "Operation"}
    assert promised | {"ParcoError", "InputError", "BackendError"} <= set(runtime.__all__)
    assert all(getattr(runtime, name) is not None for name in runtime.__all__)


@pytest.mark.parametrize(
    ("call", "required", "defaults"),
    [
        (read, ["path"], {"vehicles": None, "speed": None, "ignore": (), "limit": None}),
        (solve, ["instance"], OPTIONS),
        (Solver, [], dict.fromkeys(["artifacts", "gpu", "engine", "workers"])),
        (Solver.solve, ["self", "instance"], OPTIONS),
        (Solver.solve_many, ["self", "instances"], OPTIONS),
    ],
)
def test_public_calls_keep_their_arguments(call, required, defaults):
    found = {name: each.default for name, each in inspect.signature(call).parameters.items()}
    assert [name for name in found if found[name] is inspect.Parameter.empty] == required
    assert {name: found[name] for name in defaults} == defaults


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        ("Result", "name problem cost policy_cost steps seconds routes schedule interrupted"),
        ("Route", "vehicle stops distance"),
        ("Visit", "kind id arrival load"),
        ("Operation", "job machine start end"),
    ],
)
def test_results_keep_their_fields(record, fields):
    assert set(fields.split()) <= set(getattr(runtime, record).__struct_fields__)


@pytest.mark.slow
def test_the_policy_alone_needs_neither_pytorch_nor_numba():
    script = (
        "import sys, runtime\n"
        f"for each in runtime.read({str(EXAMPLES)!r}): runtime.solve(each, search=False)\n"
        "print(sorted({'torch', 'numba', 'train', 'export', 'onnxruntime'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "['onnxruntime']", done.stderr


@pytest.mark.slow
def test_a_solve_leaves_the_caller_s_arithmetic_alone():
    code = "import runtime as r; r.solve(r.read('instances')[0]); assert float('1e-310') > 0"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
