"""Running an exported policy: the decode loop, conflicts, sampling and back ends."""
