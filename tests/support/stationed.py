"""The simulated week's heaters, pans and vessel, with an evaporator station besides."""

import pandas as pd

from foulcast.simulation.station import StationCase, simulate_station
from tests.support import week
from tests.support.planted import START, on_mqtt

_CASE = StationCase(start=START, days=week.DAYS, step=week.STEP, boil_outs=(), stops_per_day=0, laboratory_brix=())
_STATION = simulate_station(_CASE, 1)
SITE = f'step = "{week.STEP} s"'
TABLES = [*week.units(), _STATION.plant_text(on_mqtt)]


def history():
    return week.history().join(pd.DataFrame(_STATION.columns, index=_STATION.time.astype(int)), how="inner")
