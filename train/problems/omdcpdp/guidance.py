"""What training learns from beside the latency."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.omdcpdp.environment import DELIVERED, WAITING, OmdcpdpEnvironment
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp


def shaped_cost(batch: ScaledOmdcpdp[Array], env: OmdcpdpEnvironment) -> Array:
    """The cost, with a guess at the arrival of each order not yet delivered."""
    (size, orders), vehicles = batch.size.shape, batch.speed.shape[1]
    pickup = vehicles + np.arange(orders)
    carrier, waiting = np.maximum(env.carrier, 0), env.carrier == WAITING
    origin = np.where(waiting, pickup, np.take_along_axis(env.position, carrier, -1))
    ride = batch.distance[np.arange(size)[:, None, None], origin, pickup + orders]
    known = np.where(env.carrier == DELIVERED, env.arrival, ride)
    backlog = waiting.sum(-1, keepdims=True) / vehicles  # [B, K, 1]
    ahead = env.aboard + backlog  # Orders that each vehicle's next leg delays.
    delay = env.clock * ahead + 0.1 * ahead * (ahead - 1).clip(0) + 0.2 * backlog
    return delay.mean(-1) + known.sum(-1) / vehicles
