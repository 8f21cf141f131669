"""The compact network: built from distances and times alone, and linear in the tasks a step.

A problem supplies the features. The decoder then works in two passes. The multiple pointer gives
every task a coarse logit, and a small pair network refines those of each agent's shortlist.

F is the width of a key, and C the length of the shortlist.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from train.config import Network
from train.critic import Critic, CriticInput
from train.layers import Communication
from train.policy import BatchT, MemoryT, Policy, Scores, StateT
from train.tensor_ops import (
    MASK_VALUE,
    dot_rows,
    gather_rows,
    softmax,
    sum_over_other_agents,
    top_k,
    weighted_sum,
)

RELATION_WIDTH = 8  # Of the message from one shortlisted task to another.
NUM_CONTENTION_FEATURES = 2  # See `CompactPolicy._shortlist`.
INITIAL_MOVE_BIAS = 1.5  # An untrained agent mostly moves.


class PairFeatures(NamedTuple):
    """The pair network's input: features of each agent with each task of its shortlist."""

    features: Tensor  # [B, K, M, C, *]
    # [B, K, M, C * R, C] how strongly one shortlisted task is related to another, in R ways
    relations: Tensor | None = None


class Observation(NamedTuple):
    """One step's state, as a problem describes it to the decoder."""

    agents: Tensor  # [B, K, M, D] each agent's context embedding
    agent_distances: Tensor  # [B, K, M, M]
    keys: Tensor  # [B, K, T, F] dynamic embeddings (the paper's equation 4)
    is_open: Tensor  # [B, K, T] 1 for tasks still to do
    heuristics: tuple[Tensor, ...]  # each [B, K, M, T]: the few pair features of the coarse logit
    pair_features: Callable[[Tensor], PairFeatures]  # From the shortlisted tasks [B, K, M, C].
    # [..., T] MASK_VALUE for tasks that are shortlisted whenever they are allowed
    shortlist_bonus: Tensor | None = None
    overdue: Tensor | None = None  # [B, K, M, 1] bool: agents with no good reason to wait
    pruned: Tensor | None = None  # [B, K, M, T] bool: allowed, but never worth shortlisting
    prior: Tensor | None = None  # [B, K, 1, T] added to every agent's coarse logits


class _Shortlist(NamedTuple):
    """Each agent's C tasks with the highest coarse logits."""

    tasks: Tensor  # [B, K, M, C]
    valid: Tensor  # [B, K, M, C] bool: false where an agent has fewer tasks to choose from
    valid_weight: Tensor  # The same as 1 and 0.
    contention: Tensor  # [B, K, M, C, 2] how likely the agent, and its rivals, are to ask for it


class CompactPolicy(Policy, Generic[BatchT, MemoryT, StateT]):
    """The decoder that the compact networks share. A subclass adds `encode` and `observe`."""

    def __init__(
        self,
        network: Network,
        heuristic_weights: tuple[float, ...],
        num_pair_features: int,
        num_relations: int = 0,
    ) -> None:
        """`heuristic_weights` are initial values: a sound rule of thumb to start from."""
        super().__init__(network)
        key_width = network.key_width
        pair_width = network.pair_width
        self.communication = Communication(network)
        self.norm = nn.LayerNorm(network.width)
        # `query` gives each agent: the pointer's query, the pair network's bias and its output
        # weights, the move bias, and a weight for each heuristic.
        self.query_widths = [key_width, pair_width, pair_width, 1] + [1] * len(heuristic_weights)
        self.query = nn.Linear(network.width, sum(self.query_widths))
        num_pair_inputs = num_pair_features + key_width + NUM_CONTENTION_FEATURES
        self.pair_in = nn.Linear(num_pair_inputs, pair_width, bias=False)
        self.pair_out = nn.Linear(pair_width, pair_width)
        self.glimpse = nn.Linear(pair_width, pair_width, bias=False) if network.glimpse else None
        if num_relations:
            # These pass messages along `PairFeatures.relations`.
            self.tie_in = nn.Linear(pair_width, RELATION_WIDTH)
            self.tie_out = nn.Linear(num_relations * RELATION_WIDTH, pair_width, bias=False)
        self.critic = Critic(network)

        nn.init.kaiming_normal_(self.pair_in.weight)
        nn.init.kaiming_normal_(self.pair_out.weight)
        nn.init.normal_(self.query.weight, std=0.01)
        with torch.no_grad():
            biases = self.query.bias.zero_().split(self.query_widths)
            _, _, output_weights, move_bias, *heuristic_biases = biases
            output_weights.normal_(std=0.1)
            move_bias.fill_(INITIAL_MOVE_BIAS)
            for bias, weight in zip(heuristic_biases, heuristic_weights, strict=True):
                bias.fill_(weight)

    @abstractmethod
    def observe(self, batch: BatchT, memory: MemoryT, state: StateT) -> Observation:
        """Derive this step's features from the raw state."""

    def decode(self, batch: BatchT, memory: MemoryT, state: StateT) -> Scores:
        """Score all tasks coarsely, and then each agent's shortlist in detail."""
        observation = self.observe(batch, memory, state)
        agents = self.norm(self.communication(observation.agents, observation.agent_distances))
        outputs = self.query(agents).split(self.query_widths, -1)
        query, pair_bias, output_weights, move_bias, *heuristic_weights = outputs

        all_coarse = _coarse_logits(observation, query, heuristic_weights)  # [B, K, M, T]
        with torch.no_grad():
            mask = state.mask
            if observation.pruned is not None:
                mask = mask & ~observation.pruned
            shortlist = self._shortlist(all_coarse, mask, observation.shortlist_bonus)
        coarse = all_coarse.gather(-1, shortlist.tasks)  # [B, K, M, C]

        first_layer, second_layer = self._pair_layers(observation, shortlist, pair_bias)
        masked_coarse = torch.where(shortlist.valid, coarse, -MASK_VALUE)
        attention = softmax(masked_coarse.detach() * 0.5)
        second_bias = self.pair_out.bias
        if self.glimpse is not None:
            second_bias = second_bias + self.glimpse(weighted_sum(attention, first_layer))
        pair_embeddings = (second_layer + second_bias).relu_()  # [B, K, M, C, *]
        refinement = dot_rows(pair_embeddings, output_weights) * 2
        logits = self.clip_and_mask(coarse + refinement, shortlist.valid)

        # Revision 1 forces overdue agents to move. Later ones learn to.
        if observation.overdue is not None and self.network.revision == 1:
            move_bias = torch.where(observation.overdue, MASK_VALUE, move_bias)
        return Scores(
            logits=logits,
            tasks=shortlist.tasks,
            move_bias=move_bias,
            coarse_logits=masked_coarse,
            critic_input=CriticInput(
                agents, attention, pair_embeddings, observation.keys, observation.is_open
            ),
            all_coarse_logits=lambda: torch.where(mask, all_coarse, -MASK_VALUE),
            overdue=observation.overdue,
        )

    def value(self, scores: Scores) -> Tensor:
        """Estimate the cost to go [B, K] with the critic."""
        return self.critic(scores.critic_input)

    def _shortlist(self, coarse_logits: Tensor, mask: Tensor, bonus: Tensor | None) -> _Shortlist:
        masked = torch.where(mask, coarse_logits.float(), -2 * MASK_VALUE)
        ranked = masked if bonus is None else masked + bonus
        _, tasks, valid = top_k(ranked, self.network.shortlist)
        valid_weight = valid.float()
        # Knowing what the others are likely to ask for lets an agent avoid a conflict.
        intent = masked.softmax(-1) * valid_weight[..., :1]  # [B, K, M, T]
        agent_intent = intent.gather(-1, tasks)
        rival_intent = sum_over_other_agents(intent).gather(-1, tasks)
        contention = torch.stack([agent_intent, rival_intent], -1).tanh()
        return _Shortlist(tasks, valid, valid_weight, contention)

    def _pair_layers(
        self, observation: Observation, shortlist: _Shortlist, pair_bias: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The pair network's two layers [B, K, M, C, *], the second before its bias and ReLU."""
        pairs = observation.pair_features(shortlist.tasks)
        keys = gather_rows(observation.keys, shortlist.tasks, batch_dims=2)
        features = torch.cat([pairs.features, keys, shortlist.contention], -1)
        first_layer = (self.pair_in(features) + pair_bias[..., None, :]).relu_()
        second_layer = functional.linear(first_layer, self.pair_out.weight)
        if pairs.relations is not None:
            messages = self.tie_in(first_layer) * shortlist.valid_weight[..., None]
            received = pairs.relations @ messages
            received = received.view(*shortlist.tasks.shape, self.tie_out.in_features)
            second_layer = second_layer + self.tie_out(received)
        return first_layer, second_layer


def _coarse_logits(
    observation: Observation, query: Tensor, heuristic_weights: list[Tensor]
) -> Tensor:
    """The multiple pointer's logits [B, K, M, T], plus the weighted heuristics."""
    logits = query @ observation.keys.transpose(-1, -2)
    for heuristic, weight in zip(observation.heuristics, heuristic_weights, strict=True):
        logits = logits + heuristic * weight
    if observation.prior is not None:
        logits = logits + observation.prior
    return logits
