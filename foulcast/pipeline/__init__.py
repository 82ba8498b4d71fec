"""From readings to results, the same for history files and live data. No I/O and no clock."""
