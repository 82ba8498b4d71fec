"""Readings from an MQTT broker: bare numbers, JSON and Sparkplug B."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from collector.mqtt.addresses import check_address, is_sparkplug

if TYPE_CHECKING:
    from collector.mqtt.probing import Probe, Sample, probe
    from collector.mqtt.source import MqttSource

__all__ = ["MqttSource", "Probe", "Sample", "check_address", "is_sparkplug", "probe"]

_MODULES = {"MqttSource": "source", "Probe": "probing", "Sample": "probing", "probe": "probing"}


def __getattr__(name: str) -> Any:
    """Checking a plant file's addresses must not load the MQTT and protobuf libraries."""
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
