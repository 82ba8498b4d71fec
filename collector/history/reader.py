"""Wide tables with ISO 8601 times."""

import difflib

import numpy as np
import pandas as pd

from collector.history.model import History, HistoryError, Series


def read_files(paths, tags, options, progress):
    try:
        frame = pd.concat([pd.read_csv(path, index_col=0, float_precision="round_trip") for path in paths])
    except (OSError, ValueError) as error:
        raise HistoryError(str(error)) from error
    progress(1.0)
    return read_frame(frame, tags, options)


def read_frame(frame, tags, options):
    index = pd.DatetimeIndex(frame.get("time", frame.index))
    if index.tz is None:
        index = index.tz_localize(options.timezone, ambiguous=np.ones(len(index), bool), nonexistent="NaT")
    known = np.flatnonzero(~index.isna())
    time, first = np.unique(index.as_unit("ms").asi8[known], return_index=True)
    history = History({})
    for tag in tags:
        if tag not in frame:
            history.missing[tag] = next(iter(difflib.get_close_matches(tag, list(frame), 1)), None)
            continue
        cells = frame[tag].iloc[known[first]]
        value, filled = pd.to_numeric(cells, errors="coerce").to_numpy(float), cells.notna().to_numpy()
        history.series[tag] = Series(time, value) if filled.all() else Series(time[filled], value[filled])
    return history
