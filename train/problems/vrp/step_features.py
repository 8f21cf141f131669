"""What the compact network sees of a fleet with real rules at each step.

A local length or time is in distances between neighbours. A lane's urgent delivery is the one
aboard that is due first.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.vrp.environment import VrpState
from runtime.problems.vrp.scaled import FINISH, RELOAD, ScaledVrp
from train.compact import PairFeatures
from train.features import Features
from train.problems.vrp.instance_features import (
    CLOSES_COLUMN,
    TYPICAL_SIZE,
    TYPICAL_TO_END,
    WAIT_WEIGHT,
    Memory,
)
from train.tensor_ops import (
    MAX_LENGTH,
    features_by_item,
    gather_cells,
    gather_columns,
    gather_rows,
    sum_over_other_agents,
)

LANE_STATE_FEATURES = Features(
    free_capacity=(6.0, 1.2),
    load=2.0,
    to_end=2.0,
    share_of_horizon=2.0,
    local_time_left=(0.1, 0.02),
    calls_made=(2.0, 0.1),
    spare_vehicles=(2.0, 0.2),
    orders_aboard=(2.0, 0.3),
    local_time_to_urgent=0.1,
    clock_minus_mean=(1.5, 0.3),
    clock_minus_latest=1.0,
    num_allowed=(0.4, 0.04),
    allowed_share=2.0,
    num_nearby=0.5,
    open_share=2.0,
    open_per_lane=0.1,
    uncovered_demand=(1.0, 0.2),  # Beyond the free capacity of the lanes under way.
    share_under_way=1.5,
)
PAIR_FEATURES = Features(
    local_leg=(0.6, 0.15),
    leg=1.5,
    local_wait=(0.5, 0.08),
    local_slack=(0.3, 0.05),
    time_to_start=2.5,  # As a share of the horizon.
    to_end=2.0,
    local_outward=0.4,  # How much further from the lane's end the call is than the lane.
    local_detour=(0.4, 0.1),
    size=5.0,
    free_capacity_after=(10.0, 2.0),
    local_time_left=0.05,
    is_finish=2.0,
    is_reload=2.0,
    role=1.0,
    local_ride=0.3,
    local_urgent_detour=0.3,  # On the way to the urgent delivery.
    local_urgent_slack=(0.3, 0.05),
    local_partner_to_urgent=0.3,
    others_nearby=2.0,
    local_regret=0.3,
    local_release_wait=0.2,  # How long its release keeps a trip back.
)
# The initial weights of what `heuristics` returns, in its order.
HEURISTIC_WEIGHTS = {
    "log_leg": -3.0,
    "log_wait": -1.0,
    "log_slack": -0.5,
    "others_nearby": -0.5,
    "outward": 0.3,
    "role": -1.0,
}
NUM_RELATIONS = 5


class MoveEstimates(NamedTuple):
    """What it would mean for each lane to take each task next: [B, K, M, T]."""

    leg: Tensor
    start: Tensor  # Of the service.
    wait: Tensor
    others_nearby: Tensor  # How many other lanes are near it and could go there too.
    regret: Tensor  # How much nearer the nearest lane is.


def present_task(state: VrpState[Tensor]) -> Tensor:
    """Return the call [B, K, M] at which each lane stands, or FINISH if it is at a depot."""
    num_tasks = state.open.shape[-1]
    return torch.where(state.position < num_tasks, state.position, FINISH)


def estimate_moves(
    batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]
) -> MoveEstimates:
    """Time every move, and estimate how other lanes compete for its call."""
    leg = gather_rows(batch.distance, state.position).clamp(max=MAX_LENGTH)
    arrival = state.clock[..., None] + leg / batch.speed[:, None, :, None]
    start = torch.maximum(arrival, batch.opens[:, None, None])
    wait = start - arrival
    is_allowed_call = state.mask & (memory.shared == 0)
    separation = torch.where(is_allowed_call, leg + wait * WAIT_WEIGHT, MAX_LENGTH)
    nearby = torch.exp(separation * memory.closeness * -0.4) * (state.calls > 0)[..., None]
    return MoveEstimates(
        leg=leg,
        start=start,
        wait=wait,
        others_nearby=torch.tanh(sum_over_other_agents(nearby)),
        regret=separation - separation.amin(2, keepdim=True),
    )


def lane_state_features(
    batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor], moves: MoveEstimates
) -> tuple[Tensor, Tensor]:
    """Compute each lane's features [B, K, M, *], and the open calls' mean summary [B, K, M, F]."""
    density = memory.closeness
    horizon = memory.day
    clock = state.clock[..., None]
    allowed = state.mask.float()
    totals = (state.open.float() @ memory.totals)[:, :, None].expand(-1, -1, clock.shape[2], -1)
    num_open, open_demand, open_summary = totals.split([1, 1, memory.keys.shape[-1]], -1)
    num_allowed = allowed.sum(-1, keepdim=True)
    calls_made = state.calls[..., None]
    urgent_closes = gather_cells(_closing_times(memory), state.urgent[..., None])
    nearby = torch.exp((moves.leg + moves.wait * WAIT_WEIGHT) * density * -0.4) * allowed
    shift_end = torch.minimum(batch.shift[:, None, :, 1:], horizon)
    features = LANE_STATE_FEATURES(
        free_capacity=state.room[..., None],
        load=state.load[..., None],
        to_end=state.home[..., None] - TYPICAL_TO_END,
        share_of_horizon=clock / horizon - 0.4,
        local_time_left=(shift_end - clock) * density,
        calls_made=calls_made,
        spare_vehicles=state.spare[..., None],
        orders_aboard=state.aboard[..., None],
        local_time_to_urgent=(urgent_closes - clock) * density * (state.aboard > 0)[..., None],
        clock_minus_mean=clock - clock.mean(2, keepdim=True),
        clock_minus_latest=clock - clock.amax(2, keepdim=True),
        num_allowed=num_allowed,
        allowed_share=num_allowed / (num_open + 2),  # FINISH and RELOAD count too.
        num_nearby=nearby.sum(-1, keepdim=True),
        open_share=num_open / allowed.shape[-1],
        open_per_lane=num_open / clock.shape[2],
        uncovered_demand=(
            open_demand - (state.room[..., None] * (calls_made > 0)).sum(2, keepdim=True)
        ),
        share_under_way=(calls_made > 0).float().mean(2, keepdim=True).expand_as(clock),
    )
    return features, open_summary / (num_open + 1)


def _closing_times(memory: Memory) -> Tensor:
    return memory.facts[..., CLOSES_COLUMN : CLOSES_COLUMN + 1]  # [B, T, 1]


def heuristics(
    batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor], moves: MoveEstimates
) -> tuple[Tensor, ...]:
    """Compute the features of the coarse logit, each [B, K, M, T]."""
    density = memory.closeness
    is_call = (memory.shared == 0).float()
    closes = memory.facts[:, None, None, :, CLOSES_COLUMN]
    log_leg = torch.log(moves.leg * density + 0.5) * is_call
    log_wait = torch.log(moves.wait * density + 1)
    log_slack = torch.log((closes - moves.start).clamp(min=0) * density + 1)
    outward = (memory.homes - state.home[..., None]).clamp(min=-MAX_LENGTH) * is_call
    return log_leg, log_wait, log_slack, moves.others_nearby, outward, batch.role[:, None, None]


def pair_features(
    batch: ScaledVrp[Tensor],
    memory: Memory,
    state: VrpState[Tensor],
    moves: MoveEstimates,
    max_proximity: Tensor,
    tasks: Tensor,
) -> PairFeatures:
    """Describe each lane's shortlisted `tasks` [B, K, M, C].

    The values here have that shape, or [B, K, M, 1] if they are about the lane.
    """
    density = memory.closeness
    horizon = memory.day
    num_tasks = batch.partner.shape[1]
    _, closes, service, size, role, ride, release = gather_columns(memory.facts, tasks)
    leg, start, wait, others_nearby, regret = (table.gather(-1, tasks) for table in moves)
    to_end = memory.homes.expand_as(moves.leg).gather(-1, tasks)
    clock = state.clock[..., None]
    lane_to_end = state.home[..., None].clamp(max=MAX_LENGTH)

    # FINISH and RELOAD are no places in the matrix: where they lead depends on the lane.
    is_finish = (tasks == FINISH).float()
    is_reload = (tasks == RELOAD).float()
    leg = leg + is_finish * lane_to_end
    leg = leg + is_reload * state.depot[..., None].clamp(max=MAX_LENGTH)

    urgent = state.urgent[..., None]
    has_urgent = (state.aboard > 0).float()[..., None]
    to_urgent = gather_cells(batch.distance, tasks * num_tasks + urgent).clamp(max=MAX_LENGTH)
    urgent_closes = gather_cells(_closing_times(memory), urgent)
    partner = gather_cells(batch.partner[..., None], tasks)
    free_capacity_after = state.room[..., None] - size * (role >= 0)
    features = PAIR_FEATURES(
        local_leg=leg * density,
        leg=leg,
        local_wait=wait * density,
        local_slack=(closes - start).clamp(min=0) * density,
        time_to_start=(start - clock) / horizon,
        to_end=to_end - TYPICAL_TO_END,
        local_outward=(to_end - lane_to_end) * density,
        local_detour=(leg + to_end - lane_to_end) * density,
        size=size - TYPICAL_SIZE,
        free_capacity_after=free_capacity_after,
        local_time_left=(horizon - start - service - to_end) * density,
        is_finish=is_finish,
        is_reload=is_reload,
        role=role,
        local_ride=ride * density,
        local_urgent_detour=(leg + to_urgent - moves.leg.gather(-1, urgent)) * density * has_urgent,
        local_urgent_slack=(urgent_closes - start - service - to_urgent) * density * has_urgent,
        local_partner_to_urgent=(
            gather_cells(batch.distance, partner * num_tasks + urgent) * density * has_urgent
        ),
        others_nearby=others_nearby,
        local_regret=regret * density,
        local_release_wait=(release - clock).clamp(min=0) * density,
    )

    pair_index = (tasks * num_tasks)[..., None] + tasks[..., None, :]  # [B, K, M, C, C]
    between = gather_cells(batch.distance, pair_index)
    is_call = 1 - is_finish - is_reload
    relations = _relations(
        max_proximity=max_proximity,
        between=between.clamp(max=MAX_LENGTH),
        density=density,
        is_call=is_call,
        departure=start + service,
        closes=closes,
        leg=leg,
        to_end=to_end,
    )
    return PairFeatures(features_by_item(features, tasks.shape[-1]), relations)


def _relations(
    *,
    max_proximity: Tensor,
    between: Tensor,
    density: Tensor,
    is_call: Tensor,
    departure: Tensor,
    closes: Tensor,
    leg: Tensor,
    to_end: Tensor,
) -> Tensor:
    """How the call in each column is related to the one in each row: [B, K, M, C * 5, C].

    `between` is [B, K, M, C, C], and the arguments from `is_call` on are [B, K, M, C].
    """
    decay = density[..., None] * 0.25  # Relations fade over four distances between neighbours.
    proximity = max_proximity - between * decay
    slack_after_row = (closes[..., None, :] - departure[..., None] - between) * decay
    can_follow = (slack_after_row * 4).clamp(0, 1)
    cannot_follow = (proximity * 0.3 + 0.7).clamp(min=0) * (1 - can_follow)  # From further off.

    near_successor = proximity * can_follow
    departs_later = (departure[..., None] - departure[..., None, :]).clamp(max=0)  # Negative.
    near_in_time = proximity + departs_later * decay * 0.3
    lost_after_row = cannot_follow * is_call[..., None]
    passes_row_on_way_home = proximity + (to_end[..., None, :] - to_end[..., None]) * decay
    lies_on_way_to_row = (proximity - (leg[..., None, :] - leg[..., None]) * decay) * can_follow.mT
    kinds = near_successor, near_in_time, lost_after_row, passes_row_on_way_home, lies_on_way_to_row
    strength = (torch.stack(kinds, -2) * is_call[..., None, None, :]).clamp(0, 1)
    return (strength * strength).flatten(-3, -2)
