"""From the command's options to a trainer: a new run, one from given weights, or a resumed one."""

from pathlib import Path

import torch

from runtime.dispatch import DISPATCH
from runtime.errors import BackendError, InputError
from runtime.files import make_folder
from train import checkpoint
from train.checkpoint import CHECKPOINT, Card, Progress, Run
from train.config import Network, Recipe
from train.dispatch import presets as dispatch_presets
from train.dispatch.days import OwnDays
from train.dispatch.network import PricingNetwork
from train.distributed import DistributedContext
from train.options import DEFAULT_PROBLEM, Options, flag, format_command, override
from train.policy import Policy
from train.problems import SPECS
from train.trainer import Trainer
from train.user_dataset import UserDataset

AnyNetwork = Policy | PricingNetwork
Dataset = UserDataset | OwnDays

# On a user's own days: a short run that keeps most of what the weights know.
FINE_TUNING_OPTIONS = {
    "steps": 1000,
    "large": 0.0,
    "learning_rate": 1e-3,
    "entropy": (0.01, 0.0),
    "averaging": 0.97,
    "validate_every": 100,
    "validation_size": 48,
}
# The record of a command travels with the model, so these stand in for its paths.
INIT_PLACEHOLDER = "PREVIOUS"
DATA_PLACEHOLDER = "DAYS"


def set_up_process(options: Options) -> DistributedContext:
    """Configure PyTorch, choose the device, and join the other processes if there are any."""
    if "threads" in options:
        torch.set_num_threads(options["threads"])
    torch.set_flush_denormal(True)  # Masked probabilities otherwise slow a CPU severalfold.
    default_device = "cuda" if torch.cuda.is_available() else "cpu"
    return DistributedContext(options.get("device", default_device))


def start(
    out: Path, options: Options, distributed: DistributedContext, dataset: Dataset | None = None
) -> Trainer:
    """Begin a run in the folder `out`, from random weights or from those of `--init`."""
    if (out / CHECKPOINT).exists():
        raise InputError(f"{out} already holds a run. Add --resume, or choose another --out")
    problem = options.get("problem", DEFAULT_PROBLEM)
    pretrained: AnyNetwork | None = None
    earlier_runs: list[Run] = []
    if "init" in options:
        pretrained, card = _load_pretrained(options, problem)
        problem = card.problem
        earlier_runs = card.runs

    preset_name = options.get("preset", _default_preset(distributed, pretrained))
    is_dispatch = problem == DISPATCH
    preset = (dispatch_presets.PRESETS if is_dispatch else SPECS[problem].presets)[preset_name]
    network = override(preset.network if pretrained is None else pretrained.network, options)
    if dataset is not None and preset_name == "cpu":
        fine_tuning = dispatch_presets.FINE_TUNING_OPTIONS if is_dispatch else FINE_TUNING_OPTIONS
        recipe = override(preset.recipe, {**fine_tuning, **options})
    else:
        recipe = override(preset.recipe, options)
    _check_config(problem, network, recipe)
    if recipe.anchor and pretrained is None:
        raise InputError("--anchor keeps what the first weights do, and so needs --init")

    torch.manual_seed(recipe.seed)
    policy = checkpoint.new_network(problem, network)
    recorded_options = {"problem": problem, "preset": preset_name, **options}
    if pretrained is not None:
        _copy_weights(pretrained, policy)
        recorded_options["init"] = INIT_PLACEHOLDER
    run = Run(_recorded_command(recorded_options, dataset), distributed.describe_hardware(), recipe)
    make_folder(out)
    progress = Progress(problem, network, [*earlier_runs, run])
    return Trainer(policy, progress, out, distributed, dataset)


def resume(
    out: Path, options: Options, distributed: DistributedContext, dataset: Dataset | None = None
) -> Trainer:
    """Go on with the run in the folder `out`. The options may change most of its recipe."""
    path = out / CHECKPOINT
    if not path.exists():
        raise InputError(f"{out} holds no run to resume")
    progress, tensors = checkpoint.read(path, Progress)
    _check_same_run(out, progress, options, dataset)
    old_recipe = progress.runs[-1].recipe
    recipe = override(old_recipe, options)
    _check_recipe_change(old_recipe, recipe)
    _check_config(progress.problem, progress.network, recipe)

    if recipe.steps != old_recipe.steps:
        progress.fraction = min(1.0, progress.step / recipe.steps)
    if recipe.validation_size != old_recipe.validation_size:
        progress.best_score = None  # Scores on other instances do not compare.
    used_options = {name: options[name] for name in options if name not in ("init", "preset")}
    command = _recorded_command(used_options, dataset) + " --resume"
    progress.runs.append(Run(command, distributed.describe_hardware(), recipe))

    policy = checkpoint.new_network(progress.problem, progress.network)
    trainer = Trainer(policy, progress, out, distributed, dataset)
    try:
        trainer.restore(tensors)
    except (RuntimeError, ValueError):
        raise BackendError(f"{path}: the weights do not fit the network that they name") from None
    return trainer


def _load_pretrained(options: Options, problem: str) -> tuple[AnyNetwork, Card]:
    path = checkpoint.find_weights(options["init"], problem)
    policy, card = checkpoint.load_network(path)
    if options.get("problem", card.problem) != card.problem:
        raise InputError(f"{path}: the weights are for {card.problem}, not {problem}")
    return policy, card


def _default_preset(distributed: DistributedContext, pretrained: AnyNetwork | None) -> str:
    if distributed.device.type != "cuda":
        return "cpu"
    if pretrained is None or pretrained.network.architecture == "paper":
        return "paper"
    return "cpu"


def _copy_weights(pretrained: AnyNetwork, policy: AnyNetwork) -> None:
    weights = pretrained.state_dict()
    if policy.network.revision > pretrained.network.revision:
        # A later revision may add layers, which then start afresh.
        weights = policy.state_dict() | weights
    try:
        policy.load_state_dict(weights)
    except RuntimeError:
        raise InputError("--init: the options change the network that it holds") from None


def _recorded_command(options: Options, dataset: Dataset | None) -> str:
    if dataset is not None:
        options = {**options, "data": DATA_PLACEHOLDER}
    return format_command(options)


def _check_same_run(
    out: Path, progress: Progress, options: Options, dataset: Dataset | None
) -> None:
    """Refuse to resume a run with another problem, network or kind of data."""
    if options.get("problem", progress.problem) != progress.problem:
        raise InputError(f"{out} holds a run of {progress.problem}, not {options['problem']}")
    for field in Network.__struct_fields__:
        if field in options and options[field] != getattr(progress.network, field):
            raise InputError(f"{flag(field)} cannot change when a run is resumed")
    had_dataset = "--data" in progress.runs[-1].command
    if had_dataset and dataset is None:
        raise InputError(f"{out} was trained with --data, and so must go on")
    if not had_dataset and dataset is not None:
        raise InputError(f"{out} was trained without --data, and so must go on")


def _check_recipe_change(old: Recipe, new: Recipe) -> None:
    """Refuse changes for which the checkpoint lacks the state."""
    if new.optimiser != old.optimiser:
        raise InputError("--optimiser cannot change when a run is resumed")
    if new.anchor and not old.anchor:
        raise InputError("--anchor cannot begin when a run is resumed. Start anew with --init")


def _check_config(problem: str, network: Network, recipe: Recipe) -> None:
    """Refuse options that are each valid, but do not go together."""
    if network.width % network.heads:
        raise InputError("--width must be a multiple of --heads")
    if recipe.copies * recipe.samples < 2:
        raise InputError("the shared baseline needs --copies times --samples to be at least 2")
    if problem == DISPATCH and recipe.anchor:
        raise InputError("--anchor is for policies, and not for dispatch")
    can_imitate = problem in SPECS and SPECS[problem].to_demonstration is not None
    if any(recipe.imitation) and not can_imitate:
        raise InputError(f"--imitation is for fleets of stops and for vrp, not for {problem}")
    if recipe.critic and network.architecture == "paper":
        raise InputError("the paper's network has no critic: add --critic 0")
    for field in ("tasks", "agents", "tasks_per_agent"):
        low, high = getattr(recipe, field)
        if low > high:
            raise InputError(f"{flag(field)} takes the lower end first")
