"""Training of pickup and delivery."""

from msgspec.structs import replace

from train.config import Network, Preset, Recipe
from train.problems.omdcpdp.compact import CompactOmdcpdp
from train.problems.omdcpdp.generator import generate
from train.problems.omdcpdp.paper import PaperOmdcpdp
from train.problems.omdcpdp.shaping import shaped_cost
from train.problems.presets import PAPER_NETWORK, PAPER_RECIPE, make_presets
from train.problems.spec import ProblemSpec, Size

SPEC = ProblemSpec(
    generate=generate,
    policies={"compact": CompactOmdcpdp, "paper": PaperOmdcpdp},
    shaped_cost=shaped_cost,
    presets=make_presets(
        paper=Preset(
            PAPER_NETWORK,
            replace(PAPER_RECIPE, tasks=(25, 50), agents=(10, 50), batch=128, copies=8),
        ),
        cpu=Recipe(
            steps=4000,
            tasks=(10, 50),
            agents=(1, 20),
            tasks_per_agent=(1.0, 7.0),
            variety=0.25,
            large=0.1,
            step_cost=0.02,
        ),
        compact=Network(heads=2, layers=0, glimpse=False, shortlist=6, key_width=8, revision=2),
    ),
    validation_sizes=(Size(25, 10), Size(50, 20), Size(150, 30, varied=True)),
)
