"""The compact network: built from distances and times alone, and linear in the tasks a step.

A problem supplies features. The multiple pointer scores all tasks roughly, then a small network
looks closely at each agent's shortlist. F is the key width, C the shortlist, E the neighbours.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from train.config import Network
from train.layers import (
    FAR,
    Communication,
    FeedForward,
    best,
    blend,
    mlp,
    others,
    project,
    rows,
    softmax,
)
from train.policy import Critic, Outlook, Policy, Scores

TIE_WIDTH = 8  # Size of what one shortlisted task tells another.


class Pairs(NamedTuple):
    """A close look at each agent's shortlist."""

    features: Tensor  # [B, K, M, C, *]
    ties: Tensor | None = None  # [B, K, M, C * R, C] how one task bears on another, in R ways


class View(NamedTuple):
    """One step as a problem describes it."""

    agents: Tensor  # [B, K, M, D] each agent's context
    apart: Tensor  # [B, K, M, M] how far agents are from each other
    keys: Tensor  # [B, K, T, F] dynamic embeddings (the paper's equation 4)
    open: Tensor  # [B, K, T] 1 for tasks still to do
    cues: tuple[Tensor, ...]  # each [B, K, M, T]: the few pair features of the rough score
    pinned: Tensor | None  # [..., T] FAR for tasks that are shortlisted whenever allowed
    pairs: Callable[[Tensor], Pairs]  # From the shortlisted tasks [B, K, M, C].
    overdue: Tensor | None = None  # [B, K, M, 1] bool: agents with no good reason to wait
    hopeless: Tensor | None = None  # [B, K, M, T] bool: allowed, but never worth a look
    prior: Tensor | None = None  # [B, K, 1, T] added to every agent's rough scores


class CompactPolicy(Policy):
    def __init__(
        self, network: Network, cue_priors: tuple[float, ...], pair_features: int, ties: int = 0
    ) -> None:
        """`cue_priors` are the cues' first weights: a sound rule of thumb to start from."""
        super().__init__(network)
        keys, pairs = network.key_width, network.pair_width
        self.communication = Communication(network)
        self.norm = nn.LayerNorm(network.width)
        self.parts = [keys, pairs, pairs, 1, *[1] * len(cue_priors)]
        self.query = nn.Linear(network.width, sum(self.parts))
        self.pair_in = nn.Linear(pair_features + keys + 2, pairs, bias=False)
        self.pair_out = nn.Linear(pairs, pairs)
        self.glimpse = nn.Linear(pairs, pairs, bias=False) if network.glimpse else None
        if ties:
            self.tie_in = nn.Linear(pairs, TIE_WIDTH)
            self.tie_out = nn.Linear(ties * TIE_WIDTH, pairs, bias=False)
        self.critic = Critic(network)
        nn.init.kaiming_normal_(self.pair_in.weight)
        nn.init.kaiming_normal_(self.pair_out.weight)
        nn.init.normal_(self.query.weight, std=0.01)
        with torch.no_grad():
            _, _, weights, move_bias, *cues = self.query.bias.zero_().split(self.parts)
            weights.normal_(std=0.1)
            move_bias.fill_(1.5)
            for cue, prior in zip(cues, cue_priors, strict=True):
                cue.fill_(prior)

    @abstractmethod
    def observe(self, batch: Any, memory: Any, state: Any) -> View:
        """Derive this step's features from the raw state."""

    def decode(self, batch: Any, memory: Any, state: Any) -> Scores:
        view = self.observe(batch, memory, state)
        agents = self.norm(self.communication(view.agents, view.apart))
        query, bias, weights, move_bias, *cue_weights = self.query(agents).split(self.parts, -1)
        rough = query @ view.keys.transpose(-1, -2)  # [B, K, M, T]
        for cue, weight in zip(view.cues, cue_weights, strict=True):
            rough = rough + cue * weight
        if view.prior is not None:
            rough = rough + view.prior

        with torch.no_grad():
            mask = state.mask if view.hopeless is None else state.mask & ~view.hopeless
            masked = torch.where(mask, rough.float(), -2 * FAR)
            ranked = masked if view.pinned is None else masked + view.pinned
            _, tasks, allowed = best(ranked, self.network.shortlist)  # [B, K, M, C]
            # What the others are likely to ask for: it lets an agent avoid a conflict.
            present = allowed.float()
            intent = masked.softmax(-1) * present[..., :1]
            own = intent.gather(-1, tasks)
            rivals = others(intent).gather(-1, tasks)
            contest = torch.stack([own, rivals], -1).tanh()

        every, rough = rough, rough.gather(-1, tasks)
        pairs = view.pairs(tasks)
        features = torch.cat([pairs.features, rows(view.keys, tasks, 2), contest], -1)
        hidden = (self.pair_in(features) + bias[..., None, :]).relu_()  # [B, K, M, C, *]
        deeper = functional.linear(hidden, self.pair_out.weight)
        if pairs.ties is not None:
            heard = pairs.ties @ (self.tie_in(hidden) * present[..., None])
            deeper = deeper + self.tie_out(heard.view(*tasks.shape, self.tie_out.in_features))
        shown = torch.where(allowed, rough, -FAR)
        attention = softmax(shown.detach() * 0.5)
        shift = self.pair_out.bias
        if self.glimpse is not None:
            shift = shift + self.glimpse(blend(attention, hidden))
        deeper = (deeper + shift).relu_()
        logits = self.clipped(rough + project(deeper, weights) * 2, allowed)
        if view.overdue is not None and self.network.revision == 1:  # Later ones learn it.
            move_bias = torch.where(view.overdue, FAR, move_bias)
        outlook = Outlook(agents, attention, deeper, view.keys, view.open)

        def ranking() -> Tensor:
            return torch.where(mask, every, -FAR)

        return Scores(logits, tasks, move_bias, shown, outlook, ranking, view.overdue)

    def value(self, scores: Scores) -> Tensor:
        return self.critic(scores.outlook)


class Neighbourhood(NamedTuple):
    tasks: Tensor  # [B, T, E] each task's neighbours
    real: Tensor  # [B, T, E] bool: false where an instance has too few tasks
    gap: Tensor  # [B, T, E] distance, in typical distances between neighbours
    features: Tensor  # [B, T, E times *] each feature of all neighbours, then the next


class LocalAttention(nn.Module):
    """Attention over a task's neighbours, so that cost and behaviour do not depend on size."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.heads = network.heads
        self.norm = nn.LayerNorm(network.width)
        self.value = nn.Linear(network.width, network.width // 2)
        self.appeal = nn.Linear(network.width, network.heads)
        self.out = nn.Linear(network.heads * (network.width // 2), network.width)
        self.overall = nn.Linear(network.width, network.width, bias=False)
        self.feed_forward = FeedForward(network)

    def forward(self, x: Tensor, index: Tensor, bias: Tensor) -> Tensor:
        """x [B, T, D], index [B, T, E], bias [B, T, H, E]."""
        normed = self.norm(x)
        weights = (bias + rows(self.appeal(normed), index).mT).softmax(-1)
        heard = (weights @ rows(self.value(normed), index)).flatten(2)
        return self.feed_forward(x + self.out(heard) + self.overall(normed.mean(1, keepdim=True)))


class RoutingEncoder(nn.Module):
    """Embeds tasks, and prepares the messages from which `dynamic_keys` builds each step's keys."""

    fading: Tensor

    def __init__(self, network: Network, task_features: int, edge_features: int) -> None:
        super().__init__()
        self.parts = [network.key_width, *[network.heads] * network.layers]
        self.embed = mlp(task_features, network.width, network.width)
        self.edges = mlp(edge_features, network.pair_width, sum(self.parts))
        self.layers = nn.ModuleList(LocalAttention(network) for _ in range(network.layers))
        self.norm = nn.LayerNorm(network.width)
        self.key = nn.Linear(network.width, network.key_width)
        # Each channel listens within its own radius.
        radius = torch.logspace(0, 0.8, network.key_width)
        self.register_buffer("fading", -1 / radius, persistent=False)

    def forward(self, tasks: Tensor, near: Neighbourhood) -> tuple[Tensor, Tensor, Tensor]:
        """Embeddings [B, T, D], static keys [B, T, F] and messages [B, F, E, T]."""
        # Edges are the last axis, since ONNX Runtime pays for each row that it broadcasts to.
        count, _, neighbours = near.tasks.shape
        features = near.features.shape[-1] // neighbours
        edges = near.features.mT.reshape(count, features, -1)  # [B, *, E * T]
        edges = _by_column(self.edges[2], _by_column(self.edges[0], edges).relu_())
        edges = edges.unflatten(2, (neighbours, -1))  # [B, *, E, T]
        message, *biases = edges.split(self.parts, 1) if self.layers else [edges]
        gap = torch.where(near.real, near.gap, 2 * FAR).mT[:, None]  # [B, 1, E, T]
        x = self.embed(tasks)
        for layer, bias in zip(self.layers, biases, strict=True):
            bias = (bias - gap * 0.5).flatten(1, 2).mT.unflatten(2, (-1, neighbours))
            x = layer(x, near.tasks, bias)
        x = self.norm(x)
        fading = self.fading[:, None, None]
        messages = message * torch.exp(gap * fading) * (-fading).sqrt()
        if not torch.onnx.is_in_onnx_export():  # The order in which PyTorch's steps read them.
            messages = messages.transpose(1, 3).contiguous().transpose(1, 3)
        return x, self.key(x), messages


def _by_column(layer: nn.Module, x: Tensor) -> Tensor:
    """A linear layer on each column of x [B, *, N]."""
    assert isinstance(layer, nn.Linear)
    return layer.weight @ x + layer.bias[:, None]


def dynamic_keys(keys: Tensor, messages: Tensor, neighbours: Tensor, open_: Tensor) -> Tensor:
    """Keys [B, K, T, F]: each task's own, plus the messages of its neighbours that are open."""
    if torch.onnx.is_in_onnx_export():  # Long rows suit ONNX Runtime, small matrices PyTorch.
        index = neighbours.mT.flatten(1)[:, None, None].expand(-1, open_.shape[1], -1, -1)
        still_open = open_[:, :, None].gather(3, index).unflatten(3, (neighbours.shape[2], -1))
        heard = (still_open * messages[:, None]).sum(3)  # [B, K, F, T]
        return (heard + keys.transpose(1, 2)[:, None]).tanh().transpose(2, 3)
    still_open = rows(open_.transpose(1, 2), neighbours).transpose(-1, -2)  # [B, T, K, E]
    heard = still_open @ messages.transpose(1, 3)
    return (heard + keys[:, :, None]).transpose(1, 2).contiguous().tanh_()
