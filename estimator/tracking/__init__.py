"""From hourly K to R_f, cleanings and a forecast, for every kind of unit."""
