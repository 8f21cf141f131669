"""Changing the size of an instance's fleet."""

import logging
from dataclasses import replace
from itertools import count, islice

import numpy as np

from runtime.problems import Instance
from runtime.problems.ffsp.instance import FfspInstance
from runtime.problems.omdcpdp.instance import OmdcpdpInstance


def resize_fleet(instance: Instance, size: int | None) -> Instance:
    """Keep the first `size` vehicles, or repeat them in turn until there are so many."""
    if size is None:
        return instance
    if isinstance(instance, FfspInstance):
        logging.getLogger("runtime").warning("A number of vehicles does not apply to flow shops.")
        return instance
    present = len(instance.vehicle_ids)
    if size == present:
        return instance
    kept, taken = np.arange(size) % present, set(map(str, instance.vehicle_ids))
    fresh = (number for number in count(present + 1) if str(number) not in taken)
    ids = [*instance.vehicle_ids, *islice(fresh, size)][:size]
    places = instance.places
    if isinstance(instance, OmdcpdpInstance):
        places = places.select(np.append(kept, present + np.arange(len(instance.service))))
    capacity, speed = instance.capacity[kept], instance.speed[kept]
    return replace(instance, places=places, vehicle_ids=ids, capacity=capacity, speed=speed)
