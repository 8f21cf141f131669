import csv

import pytest

from runtime import InputError, read
from tests.support import ROOT

CASES = ROOT / "tests" / "cases"
EXPECTED = list(csv.reader((CASES / "expected.tsv").read_text().splitlines()[1:], delimiter="\t"))


@pytest.mark.parametrize(("file", "expect", "value"), EXPECTED)
def test_known_faults_of_other_solvers(solver, file, expect, value):
    if expect == "cost":
        assert solver.solve(read(CASES / file)[0]).cost == pytest.approx(float(value), rel=1e-6)
    else:
        with pytest.raises(InputError, match=f"{file}.*{value}"):
            read(CASES / file)
