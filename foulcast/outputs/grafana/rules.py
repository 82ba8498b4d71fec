"""Grafana-managed alert rules, in the form of the HTTP API.

A rule repeats the daemon's list of alerts and adds no threshold or delay of its own, so that the two never disagree.
"""

from collections.abc import Iterator
from typing import NamedTuple

from foulcast.language import N_, speaking
from foulcast.outputs.grafana import names
from foulcast.outputs.grafana.names import Json
from foulcast.outputs.grafana.queries import Queries, field, silence, state_age
from foulcast.outputs.grafana.texts import _, alert_label
from foulcast.outputs.influx import schema
from foulcast.plant.alerts import ALERT_KINDS, KINDS, Kind
from foulcast.plant.model import Plant

INTERVAL = 60  # s
SILENT = "daemon_silent"

# A summary and a description, for a unit's alert.
_WORDS: dict[Kind, tuple[str, str]] = {
    "limit_reached": (
        N_("{unit} has reached its fouling limit"),
        N_("Its deposit is more than its limit allows. The dashboard says when to clean it."),
    ),
    "cleaning_due": (
        N_("{unit} will soon reach its limit"),
        N_("The dashboard gives that date, its range, and the planned cleaning."),
    ),
    "pressure_drop": (
        N_("{unit} has passed its limit on pressure drop"),
        N_("If heat transfer is still good, look for blocked channels; otherwise clean it."),
    ),
    "sensor_fault": (
        N_("{unit} has a faulty sensor"),
        N_("The unit's dashboard names the signal. Its readings are kept out of the fouling estimate."),
    ),
    "no_data": (
        N_("{unit} sends no usable data"),
        N_("Its fouling is not being watched. The collector dashboard shows which source or tag is at fault."),
    ),
    "anomaly": (
        N_("{unit} shows a change that may not be deposit"),
        N_("The list of events on the unit's dashboard says what was seen and what to check."),
    ),
}


class _Words(NamedTuple):
    title: str
    summary: str
    description: str


def rules(plant: Plant) -> list[Json]:
    """Without the folder, group and organisation."""
    with speaking(plant.site.language):
        return [*(_unit_rule(plant, kind) for kind in ALERT_KINDS), *_other_rules(plant), _silent_rule(plant)]


def _unit_rule(plant: Plant, kind: Kind) -> Json:
    summary, description = _WORDS[kind]
    words = _Words(alert_label(kind), _(summary, unit="{{ $labels.asset }}"), _(description))
    return _rule(plant, kind, kind, words, ("overview", names.UNITS_PANEL)) | _mirror(plant, kind, "asset")


def _other_rules(plant: Plant) -> Iterator[Json]:
    """Each plant has them all, so that none is left behind in Grafana when a station or a source goes."""
    words = _Words(
        _("Boil-out due"),
        _("{station} is near its limit, or heavily scaled", station="{{ $labels.station }}"),
        _("The station’s dashboard gives its capacity, when it reaches its limit, and the planned boil-out."),
    )
    rule = _rule(plant, "cleaning_due", "boil_out", words, ("overview", names.UNITS_PANEL))
    yield rule | _mirror(plant, "cleaning_due", "station")
    words = _Words(
        _("Source is silent"),
        _("The source {source} sends no data", source="{{ $labels.source }}"),
        _("Its units are not being watched. The collector dashboard shows the cause."),
    )
    yield _rule(plant, "no_data", "source", words, ("health", 1)) | _mirror(plant, "no_data", "source")
    words = _Words(
        alert_label("daemon"),
        _("foulcast has a serious problem"),
        _("Some readings or results are missing. The collector dashboard names the problem."),
    )
    yield _rule(plant, "daemon", "trouble", words, ("health", 1)) | _mirror(plant, "daemon", None)


def _mirror(plant: Plant, kind: Kind, subject: str | None) -> Json:
    """`subject` is the tag that tells the alerts of one kind apart."""
    only, by = (f"\"{subject}\" != ''", f'"plant", "{subject}"') if subject else ("", '"plant"')
    query = Queries(plant).points(schema.ALERT_STATE, {kind: field(kind, of="last")}, only=only, by=by)
    # Missing data never resolves an alert.
    return _when(_data(plant, query, state_age(plant), "gt"), "0s", without_data="KeepLast")


def _silent_rule(plant: Plant) -> Json:
    query = Queries(plant).points(schema.DAEMON, {"working": field("working", of="max")})
    words = _Words(
        _("foulcast is silent"),
        _("foulcast has stopped reporting"),
        _("The daemon is down or cannot work, or InfluxDB cannot be reached. The other alerts stay as they last were."),
    )
    rule = _rule(plant, "daemon", SILENT, words, ("health", 1))
    # One failed query is no reason to wake anyone.
    return rule | _when(_data(plant, query, silence(plant), "lt"), "2m", without_data="Alerting")


def _when(data: list[Json], delay: str, *, without_data: str) -> Json:
    return {"condition": "C", "data": data, "for": delay, "noDataState": without_data, "execErrState": without_data}


def _rule(plant: Plant, kind: Kind, name: str, words: _Words, panel: tuple[str, int]) -> Json:
    rule: Json = {
        "uid": schema.uid(name, plant.name),
        "title": names.title(f"{words.title} – {plant.name}"),
        "labels": {
            "application": "foulcast",
            "alert": SILENT if name == SILENT else kind,
            "severity": KINDS[kind].severity,
        },
        "annotations": {
            "summary": words.summary,
            "description": words.description,
            "__dashboardUid__": schema.uid(panel[0], plant.name),
            "__panelId__": str(panel[1]),
        },
        "isPaused": False,
    }
    if plant.grafana.contact:
        rule["notification_settings"] = {"receiver": names.own_name(plant)}
    return rule


def _data(plant: Plant, query: str, window: int, comparison: str) -> list[Json]:
    def step(ref_id: str, source_uid: str, seconds: int, **model: object) -> Json:
        return {
            "refId": ref_id,
            "datasourceUid": source_uid,
            "relativeTimeRange": {"from": seconds, "to": 0},
            "model": {"refId": ref_id, **model},
        }

    influx = names.datasource_reference(plant)
    threshold = [{"evaluator": {"type": comparison, "params": [0.5]}}]
    return [
        step("A", influx["uid"], window, datasource=influx, rawQuery=True, resultFormat="time_series", query=query),
        step("B", "__expr__", 0, type="reduce", expression="A", reducer="last", settings={"mode": "dropNN"}),
        step("C", "__expr__", 0, type="threshold", expression="B", conditions=threshold),
    ]
