"""The long-running service."""

from foulcast.daemon.service import Daemon

__all__ = ["Daemon"]
