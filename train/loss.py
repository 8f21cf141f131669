"""What the three losses share: `reinforce`, `imitation` and `anchor`. `Learner` adds them up."""

from typing import NamedTuple

from torch import Tensor

# Where a loss has target probabilities, the weight of the coarse logits beside the final ones.
COARSE_LOSS_WEIGHT = 0.3


class BatchResult(NamedTuple):
    """The loss on one training batch, and means over its rollouts for the log."""

    loss: Tensor
    cost: float
    num_steps: float
    entropy: float
    drift: float = 0.0  # The KL divergence from the anchor, if there is one.
