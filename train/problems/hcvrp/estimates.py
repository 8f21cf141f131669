"""Estimates of how a min-max fleet stands at one step, and the rules that follow from them."""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.problems.hcvrp.instance_features import Memory
from train.tensor_ops import MAX_LENGTH, gather_rows, sum_over_other_agents

MANY_STOPS = 150
# A move is pruned if it ends so long after the likely makespan, and after another vehicle's would.
PRUNING_MARGIN = 1.5


class FleetStatus(NamedTuple):
    """Where the vehicles stand, and what is left for them to do."""

    # Each [B, K, M, 1].
    clock: Tensor
    speed: Tensor
    free_capacity: Tensor
    is_out: Tensor  # 1 unless the vehicle is at the depot.
    to_depot: Tensor
    return_time: Tensor  # When it would be at the depot if it drove there now.
    clock_minus_mean: Tensor
    # Each [B, K, 1, *].
    work_left: Tensor  # The time that the open stops will take, if all vehicles share them.
    open_demand: Tensor
    num_open: Tensor
    open_embedding: Tensor  # The sum of the open stops' learned summaries.
    balanced_makespan: Tensor  # If the work were shared out evenly.
    likely_makespan: Tensor


class MoveEstimates(NamedTuple):
    """What it would mean for each vehicle to take each task next: [B, K, M, T]."""

    leg: Tensor
    return_time: Tensor  # With the stop on this trip or, if it does not fit, on one of its own.
    earliest_return: Tensor  # [B, K, 1, T] over the vehicles
    makespan_bound: Tensor  # [B, K, 1, 1] no plan ends sooner
    regret: Tensor  # How much later this vehicle returns than the earliest.
    on_way_home: Tensor  # Near 1 if the stop costs the vehicle hardly any detour.
    others_passing: Tensor  # How many other vehicles have it on their way home.
    others_nearby: Tensor  # How many others are near it with free capacity.


def mean_over_vehicles(memory: Memory, values: Tensor) -> Tensor:
    """Average values [B, K, M, 1] over the vehicles that are of use."""
    return (values * memory.useful).sum(2, keepdim=True) / memory.useful.sum(2, keepdim=True)


def fleet_status(
    batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor], is_open: Tensor
) -> FleetStatus:
    """Sum up the vehicles and the open stops. `is_open` [B, K, T] is 1 or 0."""
    clock = state.clock[..., None]
    speed = batch.speed[:, None, :, None]
    to_depot = gather_rows(memory.facts, state.position)[..., :1]
    totals = (is_open @ memory.totals)[:, :, None]
    key_width = memory.keys.shape[-1]
    open_work, open_demand, num_open, open_embedding = totals.split([1, 1, 1, key_width], -1)
    work_left = open_work / speed.sum(2, keepdim=True)
    return_time = clock + to_depot / speed
    balanced_makespan = (clock * speed + to_depot * 0.6).mean(2, keepdim=True) + work_left
    return FleetStatus(
        clock=clock,
        speed=speed,
        free_capacity=batch.capacity[:, None, :, None] - state.load[..., None],
        is_out=(state.position > 0).float()[..., None],
        to_depot=to_depot,
        return_time=return_time,
        clock_minus_mean=clock - mean_over_vehicles(memory, clock),
        work_left=work_left,
        open_demand=open_demand,
        num_open=num_open,
        open_embedding=open_embedding,
        balanced_makespan=balanced_makespan,
        likely_makespan=torch.maximum(balanced_makespan, return_time.amax(2, keepdim=True)),
    )


def estimate_moves(
    batch: ScaledHcvrp[Tensor],
    memory: Memory,
    state: HcvrpState[Tensor],
    fleet: FleetStatus,
    is_open: Tensor,
) -> MoveEstimates:
    """Estimate the effect of every move, and how other vehicles compete for its stop."""
    density = memory.closeness
    leg = gather_rows(batch.distance, state.position).clamp(max=MAX_LENGTH)
    detour_on_this_trip = leg + (memory.outbound - fleet.to_depot)
    round_trip = memory.outbound * 2
    detour = torch.where(state.mask, detour_on_this_trip, round_trip).clamp(min=0)
    return_time = fleet.return_time + detour / fleet.speed
    earliest_return = return_time.amin(2, keepdim=True)
    on_way_home = torch.exp(detour * (density * -0.6)) * (state.mask * fleet.is_out)
    nearby = torch.exp(leg * density * -0.4) * (fleet.free_capacity * fleet.is_out).clamp(max=1)
    makespan_bound = (earliest_return * is_open[:, :, None]).amax(-1, keepdim=True)
    regret = torch.tanh(return_time - earliest_return)
    passing = on_way_home * (fleet.free_capacity + 0.3).clamp(max=1)
    return MoveEstimates(
        leg=leg,
        return_time=return_time,
        earliest_return=earliest_return,
        makespan_bound=makespan_bound,
        regret=regret,
        on_way_home=on_way_home,
        others_passing=torch.tanh(sum_over_other_agents(passing)),
        others_nearby=torch.tanh(sum_over_other_agents(nearby)),
    )


def overdue_vehicles(
    batch: ScaledHcvrp[Tensor], fleet: FleetStatus, farthest_open: Tensor
) -> Tensor:
    """Find the vehicles [B, K, M, 1] that have no good reason to wait."""
    longest_service = batch.service.amax(1)[:, None, None, None]
    range_left = (fleet.likely_makespan - fleet.return_time - longest_service) * fleet.speed
    # One that is at the depot and behind, with time for the farthest stop and more.
    reaches_any_stop = range_left > 2 * farthest_open + 0.5
    is_parked = reaches_any_stop & (fleet.clock_minus_mean < -0.5) & (fleet.is_out == 0)
    # With many stops open, any that is not well ahead: taking turns would only cost steps.
    is_needed = (fleet.num_open > MANY_STOPS) & (fleet.clock_minus_mean < 0.5) & (range_left > 0.5)
    return is_parked | is_needed


def pruned_moves(memory: Memory, fleet: FleetStatus, moves: MoveEstimates) -> Tensor:
    """Find the moves [B, K, M, T] to a stop that would end far too late."""
    acceptable = torch.maximum(fleet.likely_makespan, moves.earliest_return) + PRUNING_MARGIN
    return (moves.return_time > acceptable) & (memory.depot == 0)
