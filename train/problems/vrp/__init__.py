"""Training for fleets with real rules."""

from msgspec.structs import replace

from train.config import Network, Preset, Recipe
from train.problems.presets import PAPER_NETWORK, PAPER_RECIPE, make_presets
from train.problems.spec import ProblemSpec, Size
from train.problems.vrp.compact import CompactVrp
from train.problems.vrp.expert import to_demonstration
from train.problems.vrp.generator import generate, generate_exact_size
from train.problems.vrp.paper import PaperVrp
from train.problems.vrp.shaping import shaped_cost

SPEC = ProblemSpec(
    generate=generate,
    policies={"compact": CompactVrp, "paper": PaperVrp},
    shaped_cost=shaped_cost,
    generate_exact_size=generate_exact_size,
    plain_batches_differ=True,
    to_demonstration=to_demonstration,
    presets=make_presets(
        paper=Preset(
            PAPER_NETWORK,
            replace(
                PAPER_RECIPE, tasks=(50, 100), agents=(4, 12), variety=0.3, batch=256, copies=8
            ),
        ),
        cpu=Recipe(
            steps=12_000,
            tasks=(30, 100),
            agents=(2, 20),
            tasks_per_agent=(5.0, 30.0),
            variety=0.3,
            large=0.04,
            imitation=(1.0, 1.0),
            entropy=(0.01, 0.0),
            step_cost=0.02,
        ),
        compact=Network(shortlist=14, pair_width=48, revision=2),
    ),
    validation_sizes=(Size(100, 10), Size(100, 5), Size(60, 6, varied=True), Size(300, 25)),
)
