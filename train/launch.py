"""From the command's options to a trainer: a new run, one from given weights, or a resumed one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from runtime.errors import BackendError, InputError
from runtime.files import make_folder
from train import checkpoint
from train.checkpoint import CHECKPOINT, Progress, Run
from train.config import Network, Recipe
from train.days import Days
from train.options import as_command, flag, override
from train.problems import SPECS
from train.team import Team
from train.trainer import Trainer

Given = Mapping[str, Any]  # The options that the user typed.
# On a user's own days: a short run that keeps most of what the weights know.
FITTING = {
    "steps": 1000,
    "large": 0.0,
    "learning_rate": 1e-3,
    "entropy": (0.01, 0.0),
    "averaging": 0.97,
    "validate_every": 100,
    "validation_size": 48,
}


def form_team(given: Given) -> Team:
    if "threads" in given:
        torch.set_num_threads(given["threads"])
    torch.set_flush_denormal(True)  # Masked probabilities otherwise slow a CPU severalfold.
    return Team(given.get("device", "cuda" if torch.cuda.is_available() else "cpu"))


def start(out: Path, given: Given, team: Team, days: Days | None = None) -> Trainer:
    if (out / CHECKPOINT).exists():
        raise InputError(f"{out} already holds a run. Add --resume, or choose another --out")
    problem, card, earlier = given.get("problem", "hcvrp"), None, None
    if "init" in given:
        path = checkpoint.find_weights(given["init"], problem)
        earlier, card = checkpoint.load_policy(path)
        if given.get("problem", card.problem) != card.problem:
            raise InputError(f"{path}: the weights are for {card.problem}, not {problem}")
        problem = card.problem
    fits_gpu = team.device.type == "cuda" and (card is None or card.network.architecture == "paper")
    name = given.get("preset", "paper" if fits_gpu else "cpu")
    preset = SPECS[problem].presets[name]
    network = override(card.network if card else preset.network, given)
    fitting = FITTING if days is not None and name == "cpu" else {}
    recipe = override(preset.recipe, {**fitting, **given})
    _check(problem, network, recipe)
    if recipe.anchor and earlier is None:
        raise InputError("--anchor keeps what the first weights do, and so needs --init")

    torch.manual_seed(recipe.seed)
    policy = SPECS[problem].policy(network)
    if earlier is not None:
        try:
            # A later revision may add layers, which then start afresh.
            added = policy.state_dict() if network.revision > earlier.network.revision else {}
            policy.load_state_dict(added | earlier.state_dict())
        except RuntimeError:
            raise InputError("--init: the options change the network that it holds") from None
    # The record travels with the model, so it names no path.
    recorded = {"problem": problem, "preset": name, **given} | (
        {"init": "PREVIOUS"} if card else {}
    )
    recorded |= {"data": "DAYS"} if days else {}
    runs = [*(card.runs if card else ()), Run(as_command(recorded), team.hardware(), recipe)]
    make_folder(out)
    return Trainer(policy, Progress(problem, network, runs), out, team, days)


def resume(out: Path, given: Given, team: Team, days: Days | None = None) -> Trainer:
    path = out / CHECKPOINT
    if not path.exists():
        raise InputError(f"{out} holds no run to resume")
    progress, tensors = checkpoint.read(path, Progress)
    if given.get("problem", progress.problem) != progress.problem:
        raise InputError(f"{out} holds a run of {progress.problem}, not {given['problem']}")
    for field in Network.__struct_fields__:
        if field in given and given[field] != getattr(progress.network, field):
            raise InputError(f"{flag(field)} cannot change when a run is resumed")
    if ("--data" in progress.runs[-1].command) != (days is not None):
        raise InputError(f"{out} was trained with{'out' * bool(days)} --data, and so must go on")
    recipe = override(progress.runs[-1].recipe, given)
    if recipe.optimiser != progress.runs[-1].recipe.optimiser:
        raise InputError("--optimiser cannot change when a run is resumed")
    if recipe.anchor and not progress.runs[-1].recipe.anchor:
        raise InputError("--anchor cannot begin when a run is resumed. Start anew with --init")
    _check(progress.problem, progress.network, recipe)
    if recipe.steps != progress.runs[-1].recipe.steps:
        progress.fraction = min(1.0, progress.step / recipe.steps)
    if recipe.validation_size != progress.runs[-1].recipe.validation_size:
        progress.best_score = None  # Scores on other instances do not compare.
    recorded = {name: value for name, value in given.items() if name not in ("init", "preset")}
    recorded |= {"data": "DAYS"} if days else {}
    progress.runs.append(Run(as_command(recorded) + " --resume", team.hardware(), recipe))
    trainer = Trainer(SPECS[progress.problem].policy(progress.network), progress, out, team, days)
    try:
        trainer.restore(tensors)
    except (RuntimeError, ValueError):
        raise BackendError(f"{path}: the weights do not fit the network that they name") from None
    return trainer


def _check(problem: str, network: Network, recipe: Recipe) -> None:
    if network.width % network.heads:
        raise InputError("--width must be a multiple of --heads")
    if recipe.copies * recipe.samples < 2:
        raise InputError("the shared baseline needs --copies times --samples to be at least 2")
    if any(recipe.imitation) and SPECS[problem].script is None:
        raise InputError(f"--imitation is for fleets of stops and for vrp, not for {problem}")
    if recipe.critic and network.architecture == "paper":
        raise InputError("the paper's network has no critic: add --critic 0")
    for field in ("tasks", "agents", "tasks_per_agent"):
        low, high = getattr(recipe, field)
        if low > high:
            raise InputError(f"{flag(field)} takes the lower end first")
