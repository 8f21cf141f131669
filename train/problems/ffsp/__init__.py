"""Training of the flexible flow shop."""

from msgspec.structs import replace

from train.config import Preset, Recipe
from train.problems.ffsp.compact import CompactFfsp
from train.problems.ffsp.generator import generate
from train.problems.ffsp.paper import PaperFfsp
from train.problems.ffsp.shaping import shaped_cost
from train.problems.presets import PAPER_NETWORK, PAPER_RECIPE, make_presets
from train.problems.spec import ProblemSpec, Size

SPEC = ProblemSpec(
    generate=generate,
    policies={"compact": CompactFfsp, "paper": PaperFfsp},
    shaped_cost=shaped_cost,
    presets=make_presets(
        paper=Preset(
            replace(PAPER_NETWORK, width=256, heads=16),
            replace(
                PAPER_RECIPE,
                steps=2000,
                tasks=(20, 20),
                agents=(12, 12),
                batch=50,
                samples=24,
                learning_rate=4e-4,
                schedule="cosine",
            ),
        ),
        cpu=Recipe(
            steps=3000,
            tasks=(10, 40),
            agents=(6, 18),
            variety=0.5,
            shaping=(0.5, 0.0),
            step_cost=0.02,
        ),
    ),
    validation_sizes=(
        Size(20, 12),
        Size(100, 12),
        Size(50, 30),
        Size(40, 18, varied=True),
        Size(50, 18, varied=True),
    ),
)
