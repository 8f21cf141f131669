"""What the compact network sees of pickup and delivery at each step."""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.omdcpdp.environment import WAITING, OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.features import Features
from train.problems.omdcpdp.encoder import Memory
from train.routing_encoder import dynamic_keys
from train.tensor_ops import MASK_VALUE, gather_rows, k_nearest

NUM_DROPS = 3  # A vehicle may deliver so many of the orders aboard, the nearest ones.
# Legs lead to an order's pickup and to its delivery from each of three places: where the vehicle
# is, and its two nearest drops.
NUM_LEGS = 6
HERE_TO_PICKUP = 0
FIRST_DROP_TO_DELIVERY = 3
LOW_BACKLOG = 0.1  # In waiting orders for each vehicle.
CLAIM_DECAY = 8.0  # A claim on a pickup falls by this power of e for each unit of time.
TYPICAL_ORDER_TIME = 0.8  # At the mean speed.
PRUNING_MARGIN = 2.0  # A vehicle is too slow if it takes so much longer, with no backlog.

VEHICLE_STATE_FEATURES = Features(
    free_capacity=1.0,
    clock_minus_mean=(3.0, 0.8),
    delay=0.7,  # The same, with the orders aboard counted in.
    expected_pickups=(1.5, 0.3),
    backlog=(1.5, 0.3),
    has_drop=2.0,  # This and the next two have NUM_DROPS columns.
    to_drop=(1.0, 4.0),
    from_first_drop=1.5,
    keys_aboard=0.5,  # The sum of its orders' keys.
)


class Observation(NamedTuple):
    """One step as the vehicles see it."""

    vehicle_features: Tensor  # [B, K, M, *]
    drops: Tensor  # [B, K, M, NUM_DROPS] orders aboard, the nearest delivery first
    has_drop: Tensor  # [B, K, M, NUM_DROPS] bool: false for padding
    legs: Tensor  # [B, K, M, NUM_LEGS, T] the vehicle's own place stands in for a missing drop
    is_waiting: Tensor  # [B, K, 1, T] bool
    keys: Tensor  # [B, K, *, T] the dynamic embeddings, then plain features
    claims: Tensor  # [B, K, M, T] the sooner it could be at a pickup, the higher
    is_idle: Tensor  # [B, K, M, 1] bool: it is empty, and few orders are left for the fleet
    is_too_slow: Tensor  # [B, K, M, 1] bool: any order would be far sooner with another vehicle


def observe(
    batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
) -> Observation:
    """Derive this step's features from the raw state."""
    carrier = state.carrier[:, :, None]
    position = state.position[..., None]
    is_waiting = carrier == WAITING  # [B, K, 1, T]
    is_aboard = carrier == memory.vehicles  # [B, K, M, T]
    is_open = is_waiting.float()
    embeddings = dynamic_keys(memory.keys, memory.messages, memory.neighbours, is_open.squeeze(2))

    # Each vehicle's nearest deliveries, and the legs from those.
    num_orders = carrier.shape[-1]
    from_here = gather_rows(memory.legs, state.position)
    to_pickup, to_delivery = from_here.split([num_orders, num_orders], -1)
    to_drop, drops, has_drop = k_nearest(torch.where(is_aboard, to_delivery, MASK_VALUE), NUM_DROPS)
    drop_places = torch.where(has_drop, drops + memory.first_delivery, position)
    legs = gather_rows(memory.legs, torch.cat([position, drop_places[..., :2]], -1))
    legs = legs.view(*position.shape[:3], NUM_LEGS, num_orders)
    from_first_drop = legs[..., FIRST_DROP_TO_DELIVERY, :].gather(-1, drops)

    # How soon the fleet could be at each pickup, if orders aboard count as a delay, and who is.
    clock = state.clock[..., None]
    drop_weight = has_drop.float()
    clock_minus_mean = clock - clock.mean(2, keepdim=True)  # [B, K, M, 1]
    delay = clock_minus_mean + (to_drop * drop_weight).sum(-1, keepdim=True) * 0.5
    claims = _claims(batch, to_pickup, delay)
    # Export would drop so small a number if it were added.
    total_claim = claims.sum(2, keepdim=True).clamp(min=1e-12)  # [B, K, 1, T]
    expected_pickups = claims @ (is_open / total_claim).mT  # [B, K, M, 1]
    backlog = is_open.sum(-1, keepdim=True) * memory.per_vehicle

    vehicle_features = VEHICLE_STATE_FEATURES(
        free_capacity=batch.capacity[:, None, :, None] - state.load[..., None],
        clock_minus_mean=clock_minus_mean,
        delay=delay,
        expected_pickups=expected_pickups,
        backlog=backlog,
        has_drop=drop_weight,
        to_drop=to_drop,
        from_first_drop=from_first_drop * drop_weight,
        keys_aboard=is_aboard.float() @ embeddings,
    )
    return Observation(
        vehicle_features=vehicle_features,
        drops=drops,
        has_drop=has_drop,
        legs=legs,
        is_waiting=is_waiting,
        keys=torch.cat([embeddings.mT, memory.facts * is_open, total_claim.log() * 0.2], 2),
        claims=claims,
        is_idle=drop_weight[..., :1] + backlog < LOW_BACKLOG,
        is_too_slow=_is_too_slow(batch, backlog),
    )


def _claims(batch: ScaledOmdcpdp[Tensor], to_pickup: Tensor, delay: Tensor) -> Tensor:
    decay_by_distance = -CLAIM_DECAY / batch.speed[:, None, :, None]
    return torch.exp(to_pickup * decay_by_distance + delay.clamp(-3, 3) * -CLAIM_DECAY)


def _is_too_slow(batch: ScaledOmdcpdp[Tensor], backlog: Tensor) -> Tensor:
    extra_time = TYPICAL_ORDER_TIME / batch.speed[:, None, :, None] - TYPICAL_ORDER_TIME
    return extra_time > PRUNING_MARGIN + backlog * 0.5
