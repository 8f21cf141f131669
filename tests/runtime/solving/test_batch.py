import pytest

from runtime import Solver
from tests.support import instance, timeless


@pytest.mark.parametrize("options", [{"search": False}, {"search": False, "samples": 5}, {}])
def test_a_batch_equals_its_instances_one_by_one(solver, options):
    batch = [
        instance(p, seed, 6 + seed % 2) for seed in range(4) for p in ("hcvrp", "ffsp", "omdcpdp")
    ]
    together = Solver(workers=3).solve_many(batch, **options)
    assert [timeless(r) for r in together] == [timeless(solver.solve(i, **options)) for i in batch]


def test_a_long_stream_is_read_no_further_ahead_than_needed():
    drawn = []

    def endless():
        while True:
            drawn.append(None)
            yield instance("hcvrp")

    stream = Solver(workers=2).solve_many(endless())
    assert next(stream).cost == next(stream).cost
    stream.close()
    assert len(drawn) <= 8
