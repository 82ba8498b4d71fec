"""Fouling monitor and cleaning forecast for heaters, vacuum pans and stirred vessels."""
