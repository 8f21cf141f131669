import pytest

from runtime.formats import from_mapping
from runtime.formats.writer import to_json
from tests import fleets
from tests.support import EXAMPLES, parsed, results, timeless


@pytest.mark.parametrize("seed", range(8))
def test_our_json_gives_the_fleet_back(solver, seed):
    fleet = from_mapping(fleets.document(seed, 5, 2))
    assert timeless(solver.solve(parsed(to_json(fleet)))) == timeless(solver.solve(fleet))


def test_to_json_prints_each_example_in_a_form_that_gives_its_plan(cli):
    lines = cli(EXAMPLES, "--to-json").stdout
    again = results(cli("-", "--json", "--no-search", stdin=lines).stdout)
    first = results(cli(EXAMPLES, "--json", "--no-search").stdout)
    assert [each["cost"] for each in again] == pytest.approx([each["cost"] for each in first])
