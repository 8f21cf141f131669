import json

from tests import waves

TODAY = waves.known_at(waves.day(0), 0)


def test_a_json_body_and_a_form_give_the_same_wave(client):
    body = {"instance": TODAY, "now": 0, "waves": waves.WAVES, "history": waves.past()}
    answer = client.post("/dispatch", json=body).json()
    files = [("instance", ("today.json", json.dumps(TODAY)))]
    files += [("history", ("past.json", json.dumps(day))) for day in waves.past()]
    by_form = client.post("/dispatch?now=0&waves=0,60,120,180", files=files).json()
    assert answer["held"]
    assert answer["notices"] == ["The past is 3 day(s) of about 48 stops."]
    assert (by_form["held"], by_form["routes"]) == (answer["held"], answer["routes"])


def test_the_next_wave_goes_on_from_the_answer(client):
    body = {"instance": TODAY, "now": 0, "waves": [0, 60]}
    first = client.post("/dispatch", json=body).json()
    last = client.post("/dispatch", json=body | {"now": 60, "plan": first}).json()
    assert "plain rule" in first["notices"][0]
    assert (last["held"], last["unassigned"], last["record"]["now"]) == ([], [], 60)


def test_a_bad_past_day_and_missing_waves_are_named(client):
    body = {"instance": TODAY, "now": 0, "waves": waves.WAVES, "history": [{"problem": "vrp"}]}
    assert "past day 1" in client.post("/dispatch", json=body).json()["error"]
    assert "give the waves" in client.post("/dispatch", json=TODAY).json()["error"]
