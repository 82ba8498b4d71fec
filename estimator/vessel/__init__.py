"""Stirred batch vessels: K from the rate at which a batch heats or cools."""

from estimator.vessel.gauge import VesselGauge

__all__ = ["VesselGauge"]
