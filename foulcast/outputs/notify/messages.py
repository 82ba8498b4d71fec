"""Puts an alert's words into a message: which plant, when it was written, and where to look."""

from collections.abc import Collection, Sequence
from urllib.parse import quote

from alerts.board import Alert
from alerts.outbox import Message, Tone
from foulcast.language import _, ngettext
from foulcast.outputs.notify import names
from foulcast.outputs.notify.active_alerts import Snapshot, is_about_source, is_about_unit
from foulcast.outputs.notify.names import moment
from foulcast.outputs.notify.wording import MOST_NAMES, Ending, ids
from foulcast.plant.alerts import SEVERITY, Severity
from foulcast.plant.model import Plant

_TONES: dict[Severity, Tone] = {"critical": "failure", "warning": "warning"}


def alert_message(plant: Plant, alert: Alert, now: float, title: str, text: str, *, reminder: bool) -> Message:
    severity, raised = SEVERITY[alert.kind], moment(plant, alert.time)
    if severity == "critical":
        about = _("Alert {kind} (critical), raised {time}.", kind=alert.kind, time=raised)
    else:
        about = _("Alert {kind} (warning), raised {time}.", kind=alert.kind, time=raised)
    if plant.alerts.remind_every:
        about += " " + _("It is repeated until it is acknowledged on the page.")
    return Message(
        title=_title(plant, _("Reminder: {title}", title=title) if reminder else title),
        body=_body(plant, text, now, about, _page(alert)),
        tone=_TONES[severity],
        kind=alert.kind,
        key=alert.key,
        reminder=reminder,
    )


def ending_message(plant: Plant, alert: Alert, now: float, ending: Ending) -> Message:
    about = _("This ends the alert {kind}, raised {time}.", kind=alert.kind, time=moment(plant, alert.time))
    return Message(
        title=_title(plant, _("Resolved: {title}", title=ending.title) if ending.good else ending.title),
        body=_body(plant, ending.text, now, about, _page(alert)),
        tone="success" if ending.good else "info",
        kind=alert.kind,
        key=alert.key,
    )


def trouble_message(plant: Plant, problem: str, now: float) -> Message:
    advice = _("What to do: tell whoever looks after the foulcast server. Results may be out of date meanwhile.")
    return Message(
        title=_title(plant, _("foulcast itself is in trouble")),
        body=_body(plant, f"{problem}\n{advice}", now, _("This is sent once.")),
        tone=_TONES[SEVERITY["daemon"]],
        kind="daemon",
    )


def closing_message(snapshot: Snapshot) -> Message:
    plant = snapshot.plant
    fouled = [view.unit for view in snapshot.views.values() if view.verdict.needs_cleaning]
    lines = [
        _("No alerts or reminders are sent about units that stand. They resume for a unit that runs again."),
        _("Left in need of a cleaning: {units}.", units=ids(fouled)) if fouled else None,
        _("What to do: set campaign_end in the plant file to the next campaign’s end, or to this one’s real end."),
    ]
    return Message(
        title=_title(plant, _("The campaign has ended")),
        body=_body(plant, names.text(lines), snapshot.now, _("This is sent once.")),
    )


def digest_message(plant: Plant, titles: Sequence[str], now: float) -> Message:
    lines = [title.removesuffix(f" [{plant.name}]") for title in titles[-MOST_NAMES:]]
    about = _("Too many messages came at once, so they are sent as one list. The page has each alert in full.")
    return Message(
        title=_title(plant, ngettext("{n} more message", "{n} more messages", len(titles))),
        body=_body(plant, names.text(["…" if len(titles) > MOST_NAMES else None, *lines]), now, about, "/alerts"),
        tone="warning",
    )


def trial_message(plant: Plant, kinds: Collection[str], now: float) -> Message:
    about = _("Alerts that come this way: {kinds}.", kinds=", ".join(kind for kind in SEVERITY if kind in kinds))
    return Message(
        title=_title(plant, _("Test message from foulcast")),
        body=_body(plant, _("This is a test. Nothing needs doing."), now, about),
    )


def _page(alert: Alert) -> str:
    if is_about_unit(alert):
        return "/unit?id=" + quote(alert.subject, safe="")
    return "/alerts" if is_about_source(alert) else "/flow"


def _title(plant: Plant, title: str) -> str:
    title = f"{title} [{plant.name}]"
    return _("[SIMULATED] {title}", title=title) if plant.site.simulated else title


def _body(plant: Plant, text: str, now: float, about: str, page: str = "/") -> str:
    """The time of writing is given because a message may wait for days in the outbox."""
    origin = _("{plant} (a simulated plant)", plant=plant.name) if plant.site.simulated else plant.name
    lines = [text, "", about, _("Written {time} by foulcast for {plant}.", time=moment(plant, now), plant=origin)]
    return "\n".join([*lines, plant.alerts.page_url.rstrip("/") + page] if plant.alerts.page_url else lines)
