"""Vacuum pans, batch and continuous."""

from estimator.pan.gauge import PanGauge

__all__ = ["PanGauge"]
