"""Seeded simulators: the demo fleets, and the models that the papers test on."""

from prognostics.simulate.demo import bearing_fleet, compressor_fleet
from prognostics.simulate.disks import disk_fleet

__all__ = ["bearing_fleet", "compressor_fleet", "disk_fleet"]
