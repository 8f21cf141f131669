"""The parts from which each problem builds its presets."""

from msgspec.structs import replace

from train.config import Network, Preset, Recipe

COMPACT_NETWORK = Network(revision=2)
PAPER_NETWORK = Network("paper", width=128, heads=8, layers=3, hidden=512, clip=10.0, revision=2)
# Plain REINFORCE on the paper's routing schedule: 100 epochs, the rate cut after 80 and 95.
PAPER_RECIPE = Recipe(
    steps=78_125,
    tasks=(1, 1),  # Each problem sets its own sizes.
    agents=(1, 1),
    variety=0.0,
    samples=1,
    optimiser="adam",
    learning_rate=1e-4,
    schedule="steps",
    warmup=0,
    beta2=0.999,
    entropy=(0.0, 0.0),
    standardise=False,
    critic=0.0,
    averaging=0.0,
)


def make_presets(
    paper: Preset, cpu: Recipe, compact: Network = COMPACT_NETWORK
) -> dict[str, Preset]:
    """Build the three presets of a problem. `smoke` is `cpu` cut down to seconds."""
    smoke = replace(
        cpu,
        steps=20,
        tasks=(6, 10),
        agents=(3, 4),
        tasks_per_agent=(0.0, 0.0),
        large=0.0,
        imitation=(0.0, 0.0),
        batch=4,
        warmup=3,
        averaging=0.0,
        validate_every=10,
        validation_size=4,
    )
    return {"paper": paper, "cpu": Preset(compact, cpu), "smoke": Preset(compact, smoke)}
