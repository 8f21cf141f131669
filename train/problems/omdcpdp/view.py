"""The features of one step of pickup and delivery, for the compact network."""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.omdcpdp.environment import WAITING, OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.compact import dynamic_keys
from train.features import Features
from train.layers import FAR, nearest, rows
from train.problems.omdcpdp.orders import Memory

CARGO = 3  # A vehicle may deliver so many of the orders aboard, the nearest ones.
LEGS = 6  # To an order's two ends from three stops: where a vehicle is, and its two nearest drops.
DIRECT, ONWARD = 0, 3  # Of these: from the vehicle to a pickup; from its first drop to a delivery.
FEW = 0.1  # Waiting orders for each vehicle.
SHARPNESS = 8.0  # A claim on a pickup falls by this power of e for each unit of time.
HOPELESS = 2.0  # So much longer for a typical order than at the mean speed, with no backlog.
OWN = Features(
    room=1.0,
    lead=(3.0, 0.8),
    delay=0.7,
    share=(1.5, 0.3),
    backlog=(1.5, 0.3),
    held=2.0,  # This and the next two: one for each of CARGO.
    to_go=(1.0, 4.0),
    stray=1.5,
    cargo=0.5,  # The sum of its orders' keys.
)


class View(NamedTuple):
    """One step as the vehicles see it."""

    own: Tensor  # [B, K, M, *] each one's features
    cargo: Tensor  # [B, K, M, CARGO] orders, the nearest first
    held: Tensor  # [B, K, M, CARGO] bool: which of them are real
    legs: Tensor  # [B, K, M, LEGS, T] the vehicle's own place stands in for a missing drop
    waiting: Tensor  # [B, K, 1, T] bool
    keys: Tensor  # [B, K, *, T] the dynamic embeddings, then plain features
    claims: Tensor  # [B, K, M, T] the sooner it could be at a pickup, the higher
    idle: Tensor  # [B, K, M, 1] bool: it is empty, and few orders are left for the fleet
    too_slow: Tensor  # [B, K, M, 1] bool: any order would be far sooner with another vehicle


def observe(batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]) -> View:
    """Derive this step's features from the raw state."""
    carrier, position = state.carrier[:, :, None], state.position[..., None]
    waiting, aboard = carrier == WAITING, carrier == memory.vehicles  # [B, K, 1 or M, T]
    open_ = waiting.float()
    learned = dynamic_keys(memory.keys, memory.messages, memory.neighbours, open_.squeeze(2))

    orders = carrier.shape[-1]
    to_pickup, to_delivery = rows(memory.legs, state.position).split([orders, orders], -1)
    to_go, cargo, held = nearest(torch.where(aboard, to_delivery, FAR), CARGO)  # [B, K, M, CARGO]
    drops = torch.where(held, cargo + memory.first_delivery, position)
    legs = rows(memory.legs, torch.cat([position, drops[..., :2]], -1))
    legs = legs.view(*position.shape[:3], LEGS, orders)
    stray = legs[..., ONWARD, :].gather(-1, cargo)

    # How soon the fleet could be at each pickup, if cargo counts as a delay, and who gets there.
    clock, real = state.clock[..., None], held.float()
    lead = clock - clock.mean(2, keepdim=True)  # [B, K, M, 1]
    delay = lead + (to_go * real).sum(-1, keepdim=True) * 0.5
    pace = -SHARPNESS / batch.speed[:, None, :, None]
    claims = torch.exp(to_pickup * pace + delay.clamp(-3, 3) * -SHARPNESS)  # [B, K, M, T]
    # Export would drop so small a number if it were added.
    supply = claims.sum(2, keepdim=True).clamp(min=1e-12)  # [B, K, 1, T]
    share = claims @ (open_ / supply).mT  # [B, K, M, 1] of the waiting orders
    backlog = open_.sum(-1, keepdim=True) * memory.per_vehicle

    own = OWN(
        room=batch.capacity[:, None, :, None] - state.load[..., None],
        lead=lead,
        delay=delay,
        share=share,
        backlog=backlog,
        held=real,
        to_go=to_go,
        stray=stray * real,
        cargo=aboard.float() @ learned,
    )
    keys = torch.cat([learned.mT, memory.facts * open_, supply.log() * 0.2], 2)
    idle = real[..., :1] + backlog < FEW
    too_slow = 0.8 / batch.speed[:, None, :, None] - 0.8 > HOPELESS + backlog * 0.5
    return View(own, cargo, held, legs, waiting, keys, claims, idle, too_slow)
