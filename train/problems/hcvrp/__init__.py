"""Training of min-max fleet routing."""

from msgspec.structs import replace

from train.config import Preset, Recipe
from train.problems.hcvrp.compact import CompactHcvrp
from train.problems.hcvrp.expert import to_demonstration
from train.problems.hcvrp.generator import generate
from train.problems.hcvrp.paper import PaperHcvrp
from train.problems.hcvrp.shaping import shaped_cost
from train.problems.presets import PAPER_NETWORK, PAPER_RECIPE, make_presets
from train.problems.spec import ProblemSpec, Size

SPEC = ProblemSpec(
    generate=generate,
    policies={"compact": CompactHcvrp, "paper": PaperHcvrp},
    shaped_cost=shaped_cost,
    to_demonstration=to_demonstration,
    presets=make_presets(
        paper=Preset(
            PAPER_NETWORK,
            replace(PAPER_RECIPE, tasks=(60, 100), agents=(3, 7), batch=512, copies=10),
        ),
        cpu=Recipe(
            steps=6000,
            tasks=(25, 80),
            agents=(2, 7),
            variety=0.15,
            large=0.1,
            shaping=(0.6, 0.05),
            step_cost=0.007,
        ),
    ),
    validation_sizes=(
        Size(60, 5),
        Size(100, 5),
        Size(100, 3),
        Size(80, 6, varied=True),
        Size(500, 12),
    ),
)
