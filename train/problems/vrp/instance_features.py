"""What the compact network sees of a fleet with real rules before the first step.

A local length or time is in distances between neighbours. A constant that is subtracted from a
feature is its typical value. A call's partner is the other end of its order, or else itself.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.vrp.scaled import FIRST_CALL, NEVER, ScaledVrp
from train.features import Features
from train.routing_encoder import NeighbourGraph
from train.tensor_ops import (
    MASK_VALUE,
    MAX_LENGTH,
    gather_cells,
    gather_columns,
    gather_rows,
    k_nearest,
)

WAIT_WEIGHT = 0.2  # A unit of waiting keeps two calls as far apart as this much driving.
TYPICAL_SIZE = 0.15
TYPICAL_TO_END = 0.4
TYPICAL_LOG_DENSITY = 2.3
CLOSES_COLUMN = 1  # In `Memory.facts`.

CALL_FEATURES = Features(
    to_end=2.0,
    local_to_end=0.2,
    size=5.0,
    local_service=0.3,
    local_spacing=1.0,
    opens=2.0,  # This, `closes` and `release` are shares of the horizon.
    closes=2.0,
    local_window_width=(0.1, 0.02),
    release=2.0,
    role=1.0,
    local_ride=0.3,
    local_ride_slack=0.08,
    finish_or_reload=2.0,  # 1 to finish, -1 to reload, 0 for a call.
)
# From a call to a neighbour. Lengths and times are local, and size and role are the neighbour's.
EDGE_FEATURES = Features(
    length=(1.0, 0.3),
    outward=0.5,  # How much further from a route's end the neighbour is.
    size=6.0,
    slack_if_after=(0.5, 0.08),  # If the neighbour comes next.
    slack_if_before=(0.5, 0.08),
    window_offset=(0.3, 0.05),  # From the middle of the call's window to the neighbour's.
    role=1.0,
    between_partners=0.3,
    is_partner=2.0,
)
LANE_FEATURES = Features(
    speed=3.0,
    fixed_cost=0.7,
    time_cost=2.0,
    may_reload=2.0,
    log_density=1.0,
    mean_size=8.0,
    horizon=0.15,
    is_cost=2.0,  # This and the rest name the objective.
    is_makespan=2.0,
    is_latency=2.0,
    is_balance=2.0,
)


class Memory(NamedTuple):
    """The encoder's output. The field names are those of the exported graphs' ports."""

    places: Tensor  # [B, T, D] added to the query of a lane that stands there
    keys: Tensor  # [B, T, F]
    messages: Tensor  # [B, F, E, T]
    neighbours: Tensor  # [B, T, E]
    facts: Tensor  # [B, T, 7] `StaticData.call_table`
    totals: Tensor  # [B, T, 2 + F] to be summed over open calls: 1, a stop's size, a learned part
    fleet: Tensor  # [B, 1, M, D] the embedding of what never changes about each lane
    homes: Tensor  # [B, 1, M, T] `StaticData.to_lane_end`
    closeness: Tensor  # [B, 1, 1, 1] `Neighbourhoods.density`
    day: Tensor  # [B, 1, 1, 1] `StaticData.horizon`
    shared: Tensor  # [B, 1, 1, T] MASK_VALUE at the tasks FINISH and RELOAD, 0 at calls


class StaticData(NamedTuple):
    """The quantities of a batch that the features below are made of."""

    task_index: Tensor  # [1, T, 1]
    is_not_call: Tensor  # [B, T, 1] 1 at the tasks FINISH and RELOAD
    distance: Tensor  # [B, T, T] between tasks
    to_lane_end: Tensor  # [B, M, T] from each call to each lane's end
    to_nearest_end: Tensor  # [B, T, 1]
    ride: Tensor  # [B, T, 1] to the call's partner
    horizon: Tensor  # [B, 1, 1] about when the last window closes
    opens: Tensor  # [B, T, 1]
    closes: Tensor  # [B, T, 1] no later than the horizon
    call_table: Tensor  # [B, T, 7] opens, closes, service, size, role, ride, release


class Neighbourhoods(NamedTuple):
    """Each call's neighbours in place and time, and how near they are."""

    graph: NeighbourGraph
    spacing: Tensor  # [B, T, 1] the mean distance to the three nearest other calls
    density: Tensor  # [B, 1, 1] one over the mean spacing. It makes a length or a time local.


def static_data(batch: ScaledVrp[Tensor]) -> StaticData:
    """Bring the batch into the shapes that features need, with every time and length finite."""
    num_tasks = batch.partner.shape[1]
    task_index = torch.arange(num_tasks, device=batch.partner.device)[None, :, None]
    is_not_call = (task_index < FIRST_CALL).float().expand_as(batch.opens[..., None])
    distance = batch.distance[:, :num_tasks]
    to_lane_end = batch.to_end[:, :, :num_tasks].clamp(max=MAX_LENGTH)
    ride = distance.gather(2, batch.partner[..., None]).clamp(max=MAX_LENGTH)
    horizon = _horizon(batch)
    opens = batch.opens[..., None]
    closes = torch.minimum(batch.closes[..., None], horizon)
    service_size_role = torch.stack([batch.service, batch.size, batch.role], -1)
    call_table = torch.cat([opens, closes, service_size_role, ride, batch.release[..., None]], -1)
    return StaticData(
        task_index=task_index,
        is_not_call=is_not_call,
        distance=distance,
        to_lane_end=to_lane_end,
        to_nearest_end=to_lane_end.amin(1)[..., None],
        ride=ride,
        horizon=horizon,
        opens=opens,
        closes=closes,
        call_table=call_table,
    )


def _horizon(batch: ScaledVrp[Tensor]) -> Tensor:
    """The latest time [B, 1, 1] that a window or a shift states, or MAX_LENGTH if none does."""
    window_times = torch.where(batch.closes < NEVER, batch.closes, batch.opens)
    last_window_time = window_times.amax(1, keepdim=True)
    shift_ends = torch.where(batch.shift[..., 1] < NEVER, batch.shift[..., 1], 0.0)
    latest = torch.maximum(last_window_time, shift_ends.amax(1, keepdim=True))[..., None]
    return torch.where(latest > 0, latest, MAX_LENGTH)


def find_neighbourhoods(
    batch: ScaledVrp[Tensor], static: StaticData, num_neighbours: int
) -> Neighbourhoods:
    """Link each call to those that are nearest in driving and waiting, and describe the links."""
    opens, closes, service, _, _ = static.call_table[..., :5].split(1, -1)
    earliest_start = opens * WAIT_WEIGHT
    latest_end = (closes + service) * WAIT_WEIGHT
    wait_for_row = earliest_start + static.is_not_call * MASK_VALUE - latest_end.mT
    wait_for_column = earliest_start.mT - latest_end
    wait = torch.maximum(wait_for_row, wait_for_column).clamp(min=0)  # [B, T, T]
    separation = static.distance + wait + static.is_not_call.mT * MASK_VALUE
    _, neighbours, valid = k_nearest(separation, num_neighbours)  # [B, T, E]

    length = static.distance.gather(2, neighbours).clamp(max=MAX_LENGTH) * valid
    spacing = length[..., 1:4].sum(2, keepdim=True) / 3
    density = 1 / (spacing.mean(1, keepdim=True) + 5e-3)

    other_opens, other_closes, other_service, other_size, other_role, _, _ = gather_columns(
        static.call_table, neighbours
    )
    partner = batch.partner[..., None]
    other_partner = gather_cells(partner, neighbours)
    num_tasks = static.distance.shape[2]
    between_partners = gather_cells(static.distance, partner * num_tasks + other_partner)
    to_end = static.to_nearest_end
    edges = EDGE_FEATURES(
        length=length * density,
        outward=(gather_cells(to_end, neighbours) - to_end) * density,
        size=other_size - TYPICAL_SIZE,
        slack_if_after=(other_closes - opens - service - length) * density,
        slack_if_before=(closes - other_opens - other_service - length) * density,
        window_offset=(other_opens + other_closes - opens - closes) * density / 2,
        role=other_role,
        between_partners=between_partners * density,
        is_partner=((neighbours == partner) & (neighbours != static.task_index)).float(),
    )
    graph = NeighbourGraph(neighbours, valid, length * density, edges)
    return Neighbourhoods(graph, spacing, density)


def call_features(
    batch: ScaledVrp[Tensor],
    static: StaticData,
    neighbourhoods: Neighbourhoods,
    service: Tensor,
    size: Tensor,
    role: Tensor,
) -> Tensor:
    """Compute the tasks' features [B, T, *]. The last three are the batch's, as [B, T, 1]."""
    density = neighbourhoods.density
    opens = static.opens
    closes = static.closes
    partner_window = gather_rows(static.call_table, batch.partner)[..., :2]
    partner_opens, partner_closes = partner_window.split(1, -1)
    is_pickup = role > 0
    time_for_ride = torch.where(is_pickup, partner_closes - opens, closes - partner_opens)
    ride_slack = time_for_ride - static.ride
    return CALL_FEATURES(
        to_end=static.to_nearest_end - TYPICAL_TO_END,
        local_to_end=static.to_nearest_end * density,
        size=size - TYPICAL_SIZE,
        local_service=service * density,
        local_spacing=neighbourhoods.spacing * density - 1,
        opens=opens / static.horizon - 0.3,
        closes=closes / static.horizon - 0.6,
        local_window_width=(closes - opens) * density,
        release=batch.release[..., None] / static.horizon,
        role=role,
        local_ride=static.ride * density,
        local_ride_slack=ride_slack * role.abs() * density,
        finish_or_reload=static.is_not_call * (1 - 2 * static.task_index.float()),
    )


def lane_features(batch: ScaledVrp[Tensor], density: Tensor, horizon: Tensor) -> Tensor:
    """Compute the features [B, M, *] of each lane that no step changes."""
    speed = batch.speed[..., None]  # [B, M, 1]
    is_cost, is_makespan, is_latency, is_balance = (
        flag.expand_as(speed) for flag in batch.objective[:, None].split(1, -1)
    )
    return LANE_FEATURES(
        speed=speed - 1,
        fixed_cost=batch.prices[..., :1],
        time_cost=batch.prices[..., 2:],
        may_reload=(batch.to_depot[..., :1] < NEVER).float(),
        log_density=density.log().expand_as(speed) - TYPICAL_LOG_DENSITY,
        mean_size=batch.size.mean(1)[:, None, None].expand_as(speed) - 0.1,
        horizon=horizon.expand_as(speed),
        is_cost=is_cost,
        is_makespan=is_makespan,
        is_latency=is_latency,
        is_balance=is_balance,
    )
