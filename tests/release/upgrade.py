"""Upgrades a running installation from a release to this checkout, and exits with 1 if anything is lost.

python -m tests.release.upgrade RELEASE_COMMIT
"""

import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from foulcast.store import Store
from foulcast.store.readings import Follower
from tests.release.installation import DATABASE, PATIENCE, Installation
from tests.support.services import InfluxDb, Mosquitto, wait_for

NEW = Path(__file__).resolve().parents[2]
ALERT = "limit_reached:H1"
DOWNTIME = 5  # s
K_WITHIN = 0.03


class Findings:
    def __init__(self):
        self.faults = 0

    def note(self, is_sound, text):
        self.faults += not is_sound
        print(f"{'ok  ' if is_sound else 'FAIL'}  {text}", flush=True)

    def kept(self, what, before, after):
        lost = len(before - after)
        self.note(before and not lost, f"{what}: {lost} of {len(before)} lost")


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def happens(condition, within=PATIENCE):
    try:
        return wait_for(condition, within, interval=0.5)
    except AssertionError:
        return False


def catches_up(site, within=PATIENCE):
    """Whether each unit gets a K from readings that are yet to come, and InfluxDB gets it too."""
    now = time.time()
    query = f"SELECT last(k) FROM fouling WHERE time > {now * 1000:.0f}ms GROUP BY asset"

    def is_done():
        units = site.api("assets")["assets"]
        is_new = all(unit["k_time"] and seconds(unit["k_time"]) > now for unit in units)
        is_sent = is_new and len(site.influxdb.query(query, DATABASE)) == len(units)
        return is_sent and not site.api("health")["gauges"]["influx_backlog_bytes"]

    return happens(is_done, within)


def records(site):
    """What people have entered, and the effect that it has."""
    cleanings = {round(seconds(cleaning["time"])) for cleaning in site.api("assets/H2")["cleanings"]}
    return {
        "log entries": {(e["id"], e["who"], e["action"], e["asset"], e["time"], e["note"]) for e in site.api("log")},
        "cleanings in effect": cleanings & {site.cleaned},
        "acknowledgements": {(a["key"], a["acknowledged_by"]) for a in site.api("alerts") if a["acknowledged_by"]},
    }


def use(site):
    """What a plant does with its installation."""
    assert catches_up(site), "the old daemon gives no K"
    cleaned = datetime.fromtimestamp(site.cleaned, UTC).isoformat()
    site.api("cleanings", {"asset": "H2", "time": cleaned, "who": "Shift A", "note": "caustic wash"})
    assert happens(lambda: any(alert["key"] == ALERT for alert in site.api("alerts"))), "the old daemon has no alert"
    site.api("alerts/acknowledge", {"key": ALERT, "who": "Shift B"})
    assert catches_up(site), "the old daemon gives no K after the cleaning"
    site.influxdb.query(f"CREATE RETENTION POLICY archive ON {DATABASE} DURATION INF REPLICATION 1")
    site.influxdb.query("SELECT mean(k) AS k INTO archive.fouling FROM fouling GROUP BY time(1h), *", DATABASE)


def new_command_beside_old_daemon(site, findings):
    done = site.command(NEW, "cleaned", "H2", "--list")
    is_clear = done.stderr.startswith("error: ") if done.returncode else "caustic wash" in done.stdout
    said = (done.stderr or done.stdout).strip().splitlines() or [""]
    findings.note(is_clear, f"the new `cleaned --list` exits with {done.returncode}: {said[-1]}")
    goes_on, status = catches_up(site, 20), site.healthz()
    findings.note(
        goes_on and status == 200, f"the old daemon's K {'goes on' if goes_on else 'stops'}; /healthz {status}"
    )


def k_goes_on(site, findings, stopped):
    for name in site.clean_at:
        query = f"SELECT k FROM fouling WHERE asset = '{name}' AND time > {stopped * 1000:.0f}ms"
        points = [(point["time"] / 1000, point["k"]) for point in site.influxdb.query(query, DATABASE)]
        times = [stopped, *(moment for moment, _ in points)]
        gap = max(map(float.__sub__, times[1:], times), default=float("inf"))
        error = max((abs(k / site.true_k(name, moment) - 1) for moment, k in points), default=1)
        text = f"{len(points)} points since the stop, at most {gap:.0f} s apart and {error:.1%} from the truth"
        findings.note(gap < DOWNTIME and error < K_WITHIN, f"K of {name}: {text}")


def stored_readings(site):
    with Store(site.folder / "var") as store:
        follower, ids = Follower(store.database, to_the_end=True), store.readings.tag_ids([])
        every = {tag: follower.read(ids[tag], 0, 10**14) for tag in site.history}
    return {((tag, at / 1000), value) for tag, s in every.items() for at, value in zip(s.time, s.value, strict=True)}


def trial(site, old, findings):
    imported = site.command(old, "import", "history.csv")
    assert imported.returncode == 0, imported.stderr
    with site.daemon(old) as is_up:
        assert is_up, "the old daemon does not start"
        # A broker keeps nothing for a client that has not yet subscribed.
        assert happens(lambda: "plant/H2.hot_flow" in site.broker.log()), "the old daemon does not subscribe"
        site.start_gateway()
        use(site)
        entered = records(site)
        new_command_beside_old_daemon(site, findings)
    with site.daemon(old) as is_up:
        is_well = is_up and catches_up(site, 20)
        findings.note(is_well, "the old daemon restarts" if is_well else f"no restart: {site.log().splitlines()[-1]}")
    stopped, points, archive = time.time(), site.points("autogen"), site.points("archive")
    time.sleep(DOWNTIME)
    with site.daemon(NEW) as is_up:
        assert is_up, "the new daemon does not start"
        findings.note(catches_up(site), f"the new daemon has caught up {time.time() - stopped:.0f} s after the stop")
        site.stop_gateway()
        newest = max(moment for _, moment in site.sent)
        happens(lambda: all(seconds(unit["time"]) >= newest for unit in site.api("assets")["assets"]), 20)
        present = records(site)
    for what, before in entered.items():
        findings.kept(what, before, present[what])
    k_goes_on(site, findings, stopped)
    stored = stored_readings(site)
    findings.kept("imported readings", set(site.history.T.stack().items()), stored)
    findings.kept("live readings", set(site.sent.items()), stored)
    present = site.points("autogen")
    for measurement, before in points.items():
        findings.kept(f"InfluxDB's {measurement}", before, present.get(measurement, set()))
    findings.kept("the archive's hourly means", archive["fouling"], site.points("archive").get("fouling", set()))


def main(commit):
    findings, began = Findings(), time.monotonic()
    packages = ["alerts", "collector", "estimator", "foulcast"]
    code = subprocess.run(["git", "archive", commit, *packages], cwd=NEW, stdout=subprocess.PIPE, check=True).stdout
    with TemporaryDirectory() as old, TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", old], input=code, check=True)
        with Mosquitto("log_type subscribe") as broker, InfluxDb() as influxdb:
            site = Installation(Path(folder), broker, influxdb)
            try:
                trial(site, old, findings)
            except AssertionError as error:
                findings.note(False, f"the trial cannot go on: {error}\n{site.log()[-2000:]}")
            finally:
                site.stop_gateway()
    print(f"{findings.faults} faults, in {time.monotonic() - began:.0f} s")
    return int(findings.faults > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
