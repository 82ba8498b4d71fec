"""Does with a query or a rule what Grafana's InfluxQL backend and alert engine are documented to do."""

import operator
import re


def frames(influx, db, query, *, now, start, end=None, interval="1h"):
    """The series of a query for the time range `start` to `end`, when the clock reads `now`."""
    start_ms, end_ms, now_ms = (round(time * 1000) for time in (start, now if end is None else end, now))
    text = query.replace("$timeFilter", f"time >= {start_ms}ms and time <= {end_ms}ms").replace("$__interval", interval)
    assert not re.search(r"\$[\w{]|\[\[", text), f"Grafana would look for a variable in {text}"
    return influx.series(text.replace("now()", f"{now_ms}ms"), db)


def rows(series):
    """As in Grafana's table format."""
    return [
        one.get("tags", {}) | dict(zip(one["columns"], values, strict=True))
        for one in series
        for values in one["values"]
    ]


def firing(influx, db, rule, now):
    """For each series, by its unit, station or source, whether the condition holds. None when the rule has no data."""
    query, reduce, threshold = (step["model"] for step in rule["data"])
    assert (reduce["expression"], threshold["expression"]) == (query["refId"], reduce["refId"])
    assert (reduce["reducer"], rule["condition"]) == ("last", threshold["refId"])
    window = rule["data"][0]["relativeTimeRange"]
    series = frames(influx, db, query["query"], now=now, start=now - window["from"], end=now - window["to"])
    (condition,) = threshold["conditions"]
    compare, (limit,) = getattr(operator, condition["evaluator"]["type"]), condition["evaluator"]["params"]
    assert all(len(one["columns"]) == 2 for one in series), "a rule needs one column of numbers"
    subjects = [next((name for tag, name in one.get("tags", {}).items() if tag != "plant"), None) for one in series]
    return {
        subject: compare(one["values"][-1][1], limit) for subject, one in zip(subjects, series, strict=True)
    } or None


def panel(board, title):
    (found,) = (one for one in board["panels"] if one["title"].startswith(title))
    return found
