"""The presets of the pricing network. `tasks` is the range of a town's orders a wave."""

from msgspec.structs import replace

from train.config import Network, Preset, Recipe

_NETWORK = Network(width=48, hidden=96, layers=3, pair_width=32)
_RECIPE = Recipe(
    steps=16_000,
    tasks=(15, 120),
    agents=(1, 1),
    towns=1040,
    noise=0.35,
    validate_every=4000,
    validation_size=12,
)
_SMOKE_RECIPE = replace(
    _RECIPE, steps=4, tasks=(6, 8), towns=2, batch=2, warmup=0, validate_every=4, validation_size=1
)

PRESETS = {
    "cpu": Preset(_NETWORK, _RECIPE),
    "paper": Preset(_NETWORK, _RECIPE),  # The search takes the time, so a GPU changes nothing.
    "smoke": Preset(replace(_NETWORK, width=16, hidden=16, layers=1, pair_width=8), _SMOKE_RECIPE),
}

# On a user's own days: a short run that keeps most of what the weights know.
FINE_TUNING_OPTIONS = {
    "steps": 400,
    "learning_rate": 3e-4,
    "averaging": 0.97,
    "validate_every": 200,
    "validation_size": 4,
}
