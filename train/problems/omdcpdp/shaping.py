"""Reward shaping for pickup and delivery: the latency, with a guess at what is still to come."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.omdcpdp.environment import DELIVERED, WAITING, OmdcpdpEnvironment
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp


def shaped_cost(batch: ScaledOmdcpdp[Array], env: OmdcpdpEnvironment) -> Array:
    """Estimate the cost [B, K], by guessing the arrival of each order not yet delivered."""
    batch_size, num_orders = batch.size.shape
    num_vehicles = batch.speed.shape[1]
    pickup = num_vehicles + np.arange(num_orders)  # [T] places
    delivery = pickup + num_orders
    is_waiting = env.carrier == WAITING  # [B, K, T]
    carrier_position = np.take_along_axis(env.position, np.maximum(env.carrier, 0), -1)
    order_position = np.where(is_waiting, pickup, carrier_position)
    ride_left = batch.distance[np.arange(batch_size)[:, None, None], order_position, delivery]
    arrival_or_ride = np.where(env.carrier == DELIVERED, env.arrival, ride_left)

    backlog = is_waiting.sum(-1, keepdims=True) / num_vehicles  # [B, K, 1]
    num_delayed = env.aboard + backlog  # [B, K, M] orders that each vehicle's next leg delays
    queueing = 0.1 * num_delayed * (num_delayed - 1).clip(0)
    delay = env.clock * num_delayed + queueing + 0.2 * backlog
    return delay.mean(-1) + arrival_or_ride.sum(-1) / num_vehicles
