import pytest

from benchmarks import sets
from runtime.formats.short_forms import short_form


def test_the_papers_seed_gives_the_papers_first_instance():
    (first,) = sets.load("hcvrp/n60_m5", 1)
    expected = [0.8333474, 0.9659835, 0.4550531, 0.9966301]
    assert short_form(first).places.points[:2].ravel().tolist() == pytest.approx(expected)


@pytest.mark.slow
def test_a_city_keeps_the_loads_and_has_its_depot_at_the_edge():
    uniform = short_form(sets.load("hcvrp/n30_m3", 1)[0])
    city = short_form(sets.load("hcvrp/city_n30_m3", 1)[0])
    assert city.load.tolist() == uniform.load.tolist()
    assert {0.0, 1.0} & set(city.places.points[0].tolist())
    assert city.places.points[1:].tolist() != uniform.places.points[1:].tolist()
    assert sets.load("omdcpdp/city_n20_m3", 1)[0].shape == (3, 10)
