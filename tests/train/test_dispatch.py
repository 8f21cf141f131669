import json

import numpy as np
import pytest
import torch

from runtime import Solver
from runtime.formats import from_mapping
from tests import waves
from train.dispatch.days import OwnDays
from train.dispatch.examples import examples_of
from train.dispatch.hindsight import departures, plan_with_hindsight
from train.dispatch.loss import fenchel_young_loss
from train.dispatch.network import PricingNetwork
from train.dispatch.presets import PRESETS


def test_a_trip_of_hindsight_leaves_with_the_last_wave_that_costs_no_more():
    day = from_mapping(waves.one_van({"windows": [[0, 135]]}, {"release": 60}))
    assert departures(day, [[0, 1]], np.array(waves.WAVES, float)).tolist() == [120, 120]


@pytest.mark.parametrize(("price", "sign"), [(100.0, 1), (0.0, -1)])
def test_the_loss_lowers_prices_that_send_too_much_and_raises_those_that_hold(price, sign):
    own_days = OwnDays(list(map(from_mapping, waves.past(per_wave=25))), "past", waves.WAVES)
    day = own_days.training_day(0)
    plan = plan_with_hindsight(day.fleet, 20_000)
    examples = list(examples_of(day.fleet, plan, day.waves, day.forecast()))
    network = PricingNetwork(PRESETS["smoke"].network)
    torch.nn.init.constant_(network.price.bias, price)
    for example in examples:
        fenchel_young_loss(network, example, 0.0, np.random.default_rng(0)).loss.backward()
    assert np.sign(network.price.bias.grad.item()) == sign


@pytest.mark.slow
def test_own_days_go_through_training_and_export_to_a_wave(command, tmp_path):
    (tmp_path / "past").mkdir()
    for number, day in enumerate(waves.past(per_wave=6)):
        (tmp_path / "past" / f"{number}.json").write_text(json.dumps(day))
    flags = "--problem dispatch --data past --waves 0,60,120,180 --steps 2 --out run"
    assert "Waves played on the 1 day(s) kept aside" in command("train", *flags.split()).stdout
    assert command("export", "--checkpoint", "run", "--out", "models").returncode == 0

    today = waves.known_at(waves.day(0, per_wave=6), 0)
    solver = Solver(artifacts=tmp_path / "models")
    assert solver.dispatch(today, now=0, waves=waves.WAVES, history=tmp_path / "past").held
