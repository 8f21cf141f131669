"""What defines a network and a training run. Every field is also a command-line option.

The field names are stored in weights files, and each description is the option's help text.
"""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1)]
Amount = Annotated[float, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=1)]


class Network(Struct, frozen=True, forbid_unknown_fields=True):
    """The hyperparameters of a network: all that is needed to build it before loading weights."""

    architecture: Annotated[
        Literal["compact", "paper"], Meta(description="Our small network, or the paper's.")
    ] = "compact"
    width: Annotated[Count, Meta(description="Size of an embedding.")] = 64
    heads: Annotated[Count, Meta(description="Attention heads.")] = 4
    layers: Annotated[int, Meta(ge=0, description="Attention layers of the encoder.")] = 2
    hidden: Annotated[Count, Meta(description="Size of the feed-forward layers.")] = 128
    communication: Annotated[
        Literal["none", "mlp", "attention", "full"], Meta(description="How agents confer.")
    ] = "full"
    glimpse: Annotated[bool, Meta(description="Look over the tasks before pointing.")] = True
    clip: Annotated[float, Meta(gt=0, description="Bound of the tanh on logits.")] = 20.0
    neighbours: Annotated[int, Meta(ge=4, description="Tasks that a task sees (compact).")] = 16
    shortlist: Annotated[Count, Meta(description="Tasks scored in detail (compact).")] = 12
    key_width: Annotated[Count, Meta(description="Size of a task's key (compact).")] = 16
    pair_width: Annotated[Count, Meta(description="Size of the pair network (compact).")] = 32
    priority: Annotated[
        Literal["probability", "closest", "smallest", "first", "random"],
        Meta(description="Who gets a contested task."),
    ] = "probability"
    # Weights that do not say are of revision 1, and go on giving what they gave.
    revision: Annotated[
        int, Meta(ge=1, le=2, description="Of the features and layers; see docs/training.md.")
    ] = 1


class Recipe(Struct, frozen=True, forbid_unknown_fields=True):
    """The hyperparameters of a training run.

    `shaping`, `entropy` and `imitation` each go linearly from their first value to their last.
    """

    steps: Annotated[Count, Meta(description="Updates in the whole run.")]
    tasks: Annotated[tuple[Count, Count], Meta(description="Range of stops, orders or jobs.")]
    agents: Annotated[tuple[Count, Count], Meta(description="Range of vehicles or machines.")]
    tasks_per_agent: Annotated[
        tuple[Amount, Amount], Meta(description="If not 0 0, draw the agents from this ratio.")
    ] = (0.0, 0.0)
    variety: Annotated[Share, Meta(description="Share of batches unlike the paper's.")] = 0.3
    large: Annotated[Share, Meta(description="Share of batches several times larger.")] = 0.0
    batch: Annotated[Count, Meta(description="Instances an update, over all processes.")] = 8
    copies: Annotated[Count, Meta(description="Symmetric copies of each instance.")] = 1
    samples: Annotated[Count, Meta(description="Rollouts of each copy.")] = 8
    optimiser: Annotated[Literal["soap", "adam"], Meta(description="The optimiser.")] = "soap"
    learning_rate: Annotated[float, Meta(gt=0, description="The peak rate.")] = 2e-3
    schedule: Annotated[
        Literal["linear", "cosine", "steps"], Meta(description="How the rate falls.")
    ] = "linear"
    warmup: Annotated[int, Meta(ge=0, description="Updates over which the rate rises.")] = 30
    beta2: Annotated[float, Meta(ge=0, lt=1, description="Second moments' decay.")] = 0.98
    shaping: Annotated[
        tuple[Amount, Amount], Meta(description="Weight of the shaped cost, first and last.")
    ] = (0.0, 0.0)
    entropy: Annotated[
        tuple[Amount, Amount], Meta(description="Entropy bonus, first and last.")
    ] = (0.03, 0.0)
    imitation: Annotated[
        tuple[Share, Share], Meta(description="Share of updates that imitate the search.")
    ] = (0.0, 0.0)
    anchor: Annotated[
        Amount, Meta(description="Weight of keeping what --init does on plain instances.")
    ] = 0.0
    step_cost: Annotated[Amount, Meta(description="Cost of a decoder step.")] = 0.0
    conflict_cost: Annotated[Amount, Meta(description="Cost of a lost conflict.")] = 0.0
    standardise: Annotated[bool, Meta(description="Scale advantages in each instance.")] = True
    critic: Annotated[Amount, Meta(description="Weight of the critic's loss; 0 is none.")] = 1.0
    trace: Annotated[Share, Meta(description="Lambda of the critic's advantages.")] = 0.7
    averaging: Annotated[Share, Meta(description="Decay of the weights' running mean.")] = 0.99
    validate_every: Annotated[Count, Meta(description="Updates between validations.")] = 400
    validation_size: Annotated[Count, Meta(description="Instances of a small validation set.")] = (
        128
    )
    towns: Annotated[Count, Meta(description="Made-up towns to learn from (dispatch).")] = 1
    noise: Annotated[Amount, Meta(description="By which prices are shaken (dispatch).")] = 0.0
    seed: Annotated[int, Meta(ge=0, description="Seed of the weights and the data.")] = 0


class Preset(Struct, frozen=True):
    """The defaults that `--preset` chooses."""

    network: Network
    recipe: Recipe


def ramp(ends: tuple[float, float], fraction_done: float) -> float:
    """Interpolate between a first and a last value, as `fraction_done` goes from 0 to 1."""
    first, last = ends
    return first + (last - first) * fraction_done
