import json

import pytest

from runtime import BackendError
from runtime.roads import geocoder as client
from runtime.roads.geocoder import Geocoder
from tests.geocoding import geocoder

TABLE = """name,address,city,weight
depot,1 Yard Lane,Leeds,
Ada,2 Mill Road,Leeds,1
Bo,3 High Street,Leeds,1
Cy,4 Nowhere,Leeds,1
"""


@pytest.fixture(autouse=True)
def pauses(tmp_path, monkeypatch):
    """The seconds that the client sleeps. Its cache is empty."""
    slept = []
    monkeypatch.setattr(client, "cache_folder", lambda name: tmp_path)
    monkeypatch.setattr(client.time, "sleep", slept.append)
    monkeypatch.setattr(client.time, "monotonic", lambda: 0.0)
    return slept


@pytest.mark.parametrize("kind", ["nominatim", "photon"])
def test_a_match_is_doubted_if_it_is_no_house_or_has_a_rival(kind):
    with geocoder(kind) as server:
        find = Geocoder(server.url).find
        house = find("2 Mill Road, Leeds")
        assert (house.lat, house.lon, house.doubt) == (53.81, -1.53, "")
        assert "may be" in find("3 High Street, Leeds").doubt
        assert "no house" in find("999 Long Road, Leeds").doubt
        assert find("4 Nowhere") is None


def test_an_address_is_asked_for_once():
    with geocoder() as server:
        for address in ("2 Mill Road, Leeds", "2  MILL Road, Leeds", "4 Nowhere", "4 Nowhere"):
            Geocoder(server.url).find(address)
        assert server.asked == ["2 Mill Road, Leeds", "4 Nowhere"]


def test_a_public_server_is_asked_once_a_second_and_may_ask_for_a_pause(pauses, monkeypatch):
    monkeypatch.setattr(client, "_is_private", lambda host: False)
    with geocoder() as server:
        find = Geocoder(server.url).find
        find("a")
        server.refusals = [429]
        find("b")
    assert pauses == [0, 1, 7]


def test_a_refusal_is_an_error_and_is_not_kept():
    with geocoder() as server:
        server.refusals = [403]
        with pytest.raises(BackendError, match="HTTP 403"):
            Geocoder(server.url).find("2 Mill Road, Leeds")
        assert Geocoder(server.url).find("2 Mill Road, Leeds")


def test_the_command_plans_a_table_of_addresses(cli, tmp_path):
    (tmp_path / "day.csv").write_text(TABLE)
    with geocoder() as server:
        flags = "--geocoder", server.url, "--vehicles", 1, "--speed", 30, "--json"
        done = cli(tmp_path / "day.csv", *flags, "--objective", "cost")
    stops = json.loads(done.stdout)["routes"][0]["stops"]
    doubts = {at["id"]: "address doubt" in at["info"] for at in stops if at["kind"] == "stop"}
    assert doubts == {"Ada": False, "Bo": True}
    assert "not found: '4 Nowhere, Leeds'" in done.stderr


def test_the_command_says_that_the_files_capacity_wins(cli):
    done = cli("instances/vrp-groceries.json", "--capacity", 1, "--speed", 1, "--no-search")
    assert "--capacity is not used" in done.stderr and "--speed is not used" in done.stderr
