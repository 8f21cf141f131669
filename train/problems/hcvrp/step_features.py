"""What the compact network sees of a min-max fleet at each step, in `instance_features`' units."""

import torch
from torch import Tensor

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.compact import PairFeatures
from train.features import Features
from train.problems.hcvrp.estimates import FleetStatus, MoveEstimates, mean_over_vehicles
from train.problems.hcvrp.instance_features import TYPICAL_DEMAND, Memory
from train.tensor_ops import MAX_LENGTH, features_by_item, gather_cells, gather_columns

PROGRESS_FEATURES = Features(
    work_left=(1.0, 0.25),
    num_open=0.2,
    uncovered_demand=1.5,  # Beyond the free capacity of the vehicles that are out.
    open_demand=0.25,
    imbalance=2.0,
    farthest_open=1.2,
    share_out=1.0,
    bound_minus_makespan=1.5,
)
# What tells long routes from short trips, which the features above all see as "much".
SIZE_FEATURES = Features(num_open=(0.007, 0.001), open_per_vehicle=(0.06, 0.01), no_loads=2.0)
VEHICLE_STATE_FEATURES = Features(
    free_capacity=4.0,
    free_capacity_minus_half=1.5,
    load=1.0,
    to_depot=2.0,
    is_out=2.0,
    clock_minus_earliest=2.0,
    clock_minus_mean=1.0,
    return_minus_latest=2.0,
    return_minus_mean=1.5,
    slack=3.0,  # From its return to the likely makespan.
    slack_as_distance=0.6,
    slack_after_work=1.5,
    uncovered_demand=1.5,
    bound_minus_return=1.5,
    demand_on_way_home=1.5,
    excess_demand_on_way_home=1.5,
)
PAIR_FEATURES = Features(
    local_leg=(0.6, 0.2),
    leg=1.5,
    to_depot=2.0,
    local_outward=0.4,  # How much further from the depot the stop is than the vehicle.
    local_detour=0.4,
    detour=1.0,
    demand=5.0,
    free_capacity_after=(10.0, 2.0),
    overrun=(4.0, 1.0),  # Of the likely makespan.
    others_nearby=2.0,
    is_depot=2.0,
    others_passing=2.0,
    regret=(5.0, 1.5),
    return_minus_bound=2.0,
)
# The initial weights of what `heuristics` returns, in its order.
HEURISTIC_WEIGHTS = {
    "log_leg": -3.0,
    "others_nearby": -0.5,
    "outward": 0.5,
    "others_passing": 0.0,
    "regret": 0.0,
}
NUM_RELATIONS = 4


def progress_features(fleet: FleetStatus, moves: MoveEstimates, farthest_open: Tensor) -> Tensor:
    """Compute the features [B, K, 1, *] of how far the whole fleet has come."""
    capacity_out = (fleet.free_capacity * fleet.is_out).sum(2, keepdim=True)
    return PROGRESS_FEATURES(
        work_left=fleet.work_left,
        num_open=fleet.num_open,
        uncovered_demand=fleet.open_demand - capacity_out,
        open_demand=fleet.open_demand,
        imbalance=fleet.return_time.amax(2, keepdim=True) - fleet.balanced_makespan,
        farthest_open=farthest_open,
        share_out=fleet.is_out.mean(2, keepdim=True),
        bound_minus_makespan=moves.makespan_bound - fleet.likely_makespan,
    )


def size_features(memory: Memory, fleet: FleetStatus) -> Tensor:
    """Compute the features [B, K, 1, *] of how long the remaining routes are."""
    return SIZE_FEATURES(
        num_open=fleet.num_open,
        open_per_vehicle=fleet.num_open / memory.useful.sum(2, keepdim=True),
        no_loads=(fleet.open_demand <= 0).float(),
    )


def vehicle_state_features(
    batch: ScaledHcvrp[Tensor],
    memory: Memory,
    state: HcvrpState[Tensor],
    fleet: FleetStatus,
    moves: MoveEstimates,
) -> Tensor:
    """Compute each vehicle's features [B, K, M, *] at this step."""
    slack = fleet.likely_makespan - fleet.return_time
    demand_on_way_home = moves.on_way_home @ batch.demand[:, None, :, None]
    return VEHICLE_STATE_FEATURES(
        free_capacity=fleet.free_capacity,
        free_capacity_minus_half=fleet.free_capacity - 0.5,
        load=state.load[..., None],
        to_depot=fleet.to_depot - 0.4,
        is_out=fleet.is_out,
        clock_minus_earliest=fleet.clock - _earliest_useful_clock(memory, fleet),
        clock_minus_mean=fleet.clock_minus_mean,
        return_minus_latest=fleet.return_time - fleet.return_time.amax(2, keepdim=True),
        return_minus_mean=fleet.return_time - mean_over_vehicles(memory, fleet.return_time),
        slack=slack,
        slack_as_distance=slack * fleet.speed,
        slack_after_work=slack - fleet.work_left,
        uncovered_demand=fleet.open_demand - fleet.free_capacity,
        bound_minus_return=moves.makespan_bound - fleet.return_time,
        demand_on_way_home=demand_on_way_home,
        excess_demand_on_way_home=demand_on_way_home - fleet.free_capacity * fleet.is_out,
    )


def _earliest_useful_clock(memory: Memory, fleet: FleetStatus) -> Tensor:
    return (fleet.clock + (1 - memory.useful) * MAX_LENGTH).amin(2, keepdim=True)


def heuristics(memory: Memory, fleet: FleetStatus, moves: MoveEstimates) -> tuple[Tensor, ...]:
    """Compute the features of the coarse logit, each [B, K, M, T]."""
    log_leg = torch.log(moves.leg * memory.closeness + 0.5) * fleet.is_out
    outward = memory.outbound - fleet.to_depot
    return log_leg, moves.others_nearby, outward, moves.others_passing, moves.regret


def pair_features(
    batch: ScaledHcvrp[Tensor],
    memory: Memory,
    fleet: FleetStatus,
    moves: MoveEstimates,
    max_proximity: Tensor,
    tasks: Tensor,
) -> PairFeatures:
    """Describe each vehicle's shortlisted `tasks` [B, K, M, C]. The values here have that shape."""
    density = memory.closeness
    to_depot, demand, service = gather_columns(memory.facts, tasks)
    leg = moves.leg.gather(-1, tasks)
    regret = moves.regret.gather(-1, tasks)
    others_nearby = moves.others_nearby.gather(-1, tasks)
    others_passing = moves.others_passing.gather(-1, tasks)
    return_time = moves.return_time.gather(-1, tasks)
    outward = to_depot - fleet.to_depot
    detour = leg + outward
    free_capacity_after = fleet.free_capacity - demand
    features = PAIR_FEATURES(
        local_leg=leg * density,
        leg=leg,
        to_depot=to_depot - 0.4,
        local_outward=outward * density,
        local_detour=detour * density,
        detour=detour,
        demand=demand - TYPICAL_DEMAND,
        free_capacity_after=free_capacity_after,
        overrun=detour / fleet.speed + service - (fleet.likely_makespan - fleet.return_time),
        others_nearby=others_nearby,
        is_depot=(tasks == 0).float(),
        others_passing=others_passing,
        regret=regret,
        return_minus_bound=return_time - moves.makespan_bound,
    )

    decay = density * 0.3  # Relations fade over about three distances between neighbours.
    num_tasks = moves.leg.shape[-1]
    pair_index = (tasks * num_tasks)[..., None] + tasks[..., None, :]  # [B, K, M, C, C]
    between = gather_cells(batch.distance, pair_index).clamp(max=MAX_LENGTH) * decay[..., None]
    relations = _relations(
        max_proximity - between, to_depot * decay, leg * decay, demand, free_capacity_after
    )
    return PairFeatures(features_by_item(features, tasks.shape[-1]), relations)


def _relations(
    proximity: Tensor, to_depot: Tensor, leg: Tensor, demand: Tensor, free_capacity_after: Tensor
) -> Tensor:
    """How the stop in each column is related to the one in each row: [B, K, M, C * 4, C].

    `proximity` is [B, K, M, C, C], and the others are [B, K, M, C].
    """
    outward = to_depot[..., None, :] - to_depot[..., None]
    fits = (demand[..., None, :] <= (free_capacity_after + 1e-3)[..., None]).float()
    fits_in_afterwards = (proximity - outward) * fits
    passes_row_on_way_home = proximity + outward
    lies_on_way_to_row = proximity - leg[..., None, :] + leg[..., None]
    kinds = (proximity, fits_in_afterwards, passes_row_on_way_home, lies_on_way_to_row)
    strength = torch.cat(kinds, -1).clamp_(0, 1)
    squared = strength.mul_(strength)
    return squared.view(
        *to_depot.shape[:-1], NUM_RELATIONS * to_depot.shape[-1], to_depot.shape[-1]
    )
