"""Answers that InfluxDB 2, InfluxDB 3 and proxies document, from a scripted server, through both write APIs."""

import logging
import threading
import zlib

import pytest

from foulcast.errors import StoreError
from foulcast.outputs.influx.delivery import Delivery, Kept
from foulcast.outputs.influx.envelope import Forget, pack_forget, pack_lines
from foulcast.outputs.influx.schema import REWORKED
from foulcast.outputs.influx.sender import Sender, try_write
from foulcast.store import Store
from tests.influx.samples import QUICK, MemoryOutbox, deliver, make_plant
from tests.influx.scripted import self_signed, serving
from tests.support.services import wait_for

LINES = [f"m v={number} {number}" for number in range(40)]
VERSION_1 = 'database = "d"\nusername = "me"\npassword = "top-secret"'
VERSION_2 = 'bucket = "b"\norg = "o"\ntoken = "top-secret"'
both_apis = pytest.mark.parametrize("keys", [VERSION_1, VERSION_2], ids=["v1", "v2"])


def plant_at(url, keys=VERSION_2):
    return make_plant(f'url = "{url}"\n{keys}')


def points(request):
    return [line for line in request.body.decode().split("\n") if line.startswith("m ")]


@both_apis
@pytest.mark.parametrize("status", [200, 301, 400, 401, 403, 404, 413, 422, 429, 500, 503])
def test_a_server_that_takes_nothing_costs_no_point_and_leaks_no_secret(keys, status, caplog):
    caplog.set_level(logging.DEBUG)
    stored, mended = [], threading.Event()

    def answer(request):
        if not mended.is_set():
            return status, f"<p>No: {request.headers['Authorization']}</p>"
        stored.extend(points(request))
        return (204,)

    with serving(answer) as url:
        outbox = MemoryOutbox([pack_forget(Forget("Works", "h1", 0, 9)), *pack_lines(LINES)][status in (400, 422) :])
        sender = Sender(plant_at(url, keys), outbox, QUICK)
        sender.start()
        problem = wait_for(lambda: sender.problem)
        mended.set()
        wait_for(lambda: not outbox.waiting)
        sender.stop()

    assert str(status) in problem and "***" in problem
    assert "top-secret" not in caplog.text and "bWU6dG9wLXNlY3JldA" not in caplog.text
    assert set(stored) == set(LINES)
    assert sender.counters["influx_points_rejected"] == 0


@both_apis
@pytest.mark.parametrize("status", [400, 413, 422])
def test_a_server_that_refuses_whole_batches_gets_all_but_the_bad_line(keys, status):
    stored = []

    def answer(request):
        if LINES[13] in points(request):
            return status, {"code": "invalid", "message": "unable to parse"}
        stored.extend(points(request))
        return (204,)

    with serving(answer) as url:
        sender = deliver(plant_at(url, keys), pack_lines(LINES))

    assert stored == LINES[:13] + LINES[14:]
    assert sender.counters == {"influx_points_written": 39, "influx_points_rejected": 1}


@both_apis
@pytest.mark.parametrize(
    ("wording", "most_requests"),
    [
        ("points beyond retention policy dropped={}", 2),
        (
            "dropped {0} points outside retention policy of duration 24h0m0s - oldest point m at 1970-01-01T00:00:00Z "
            "dropped because it violates a Retention Policy Lower Bound dropped={0} for database: d for retention "
            "policy: autogen",
            2,
        ),
        ("in words that no server uses yet", 120),
    ],
)
def test_points_that_are_too_old_hold_nothing_up(keys, wording, most_requests):
    requests = []

    def answer(request):
        requests.append(request)
        old = [line for line in points(request) if int(line.split()[-1]) < 4990]
        return (422, {"message": "partial write: " + wording.format(len(old))}) if old else (204,)

    with serving(answer) as url:
        sender = deliver(plant_at(url, keys), pack_lines(f"m v=1 {number}" for number in range(5000)))

    assert len(requests) <= most_requests
    assert sender.counters["influx_points_rejected"] == 4990 or "dropped=" not in wording


@both_apis
@pytest.mark.parametrize(
    ("header", "seconds"), [("17", 17), ("999999", 3600), ("Fri, 01 Jan 2100 00:00:00 GMT", 3600), ("?", 0)]
)
def test_retry_after_is_read(keys, header, seconds):
    with serving(lambda _: (429, "", {"Retry-After": header})) as url, pytest.raises(Kept) as kept:
        Delivery(plant_at(url, keys).influxdb, "Works").write([b"m v=1 1"])
    assert (kept.value.passing, kept.value.retry_after) == (True, seconds)


def test_a_long_retry_after_is_kept_to_and_does_not_delay_a_stop():
    requests = []
    with serving(lambda request: requests.append(request) or (503, "", {"Retry-After": "3000"})) as url:
        sender = Sender(plant_at(url), MemoryOutbox(pack_lines(LINES)), QUICK)
        sender.start()
        wait_for(lambda: sender.problem)
        sender.wake()
        threading.Event().wait(10 * QUICK.longest)
        sender.stop()
    assert len(requests) == 1


def test_a_stop_does_not_wait_for_a_server_that_hangs():
    asked, released = threading.Event(), threading.Event()

    def answer(_):
        asked.set()
        released.wait()
        return (204,)

    with serving(answer) as url:
        outbox = MemoryOutbox(pack_lines(LINES))
        sender = Sender(plant_at(url), outbox, QUICK)
        sender.start()
        wait_for(asked.is_set)
        sender.stop()
        assert sender.problem is None
        released.set()
        wait_for(lambda: sender.counters["influx_points_written"])
    assert outbox.waiting


def test_the_second_api_deletes_between_the_writes_around_it():
    requests = []
    payloads = [
        *pack_lines(LINES[:1]),
        pack_forget(Forget("Works", 'a "b"', 1000, 2000)),
        *pack_lines(LINES[1:2], live_after=9),
    ]
    with serving(lambda request: requests.append(request) or (204,)) as url:
        deliver(plant_at(f"{url}/influx"), payloads)

    routes = [request.path.removeprefix("/influx/api/v2/") for request in requests]
    assert routes == ["write", *["delete"] * len(REWORKED), "write"]
    assert requests[0].query == {"org": "o", "bucket": "b", "precision": "ms"}
    assert requests[0].headers["Authorization"] == "Token top-secret"
    assert (requests[1].json["start"], requests[1].json["stop"]) == ("1970-01-01T00:00:01.001Z", "1970-01-01T00:00:02Z")
    assert requests[1].json["predicate"] == r'_measurement="fouling" AND plant="Works" AND asset="a \"b\""'


def test_a_deletion_without_an_end_that_an_earlier_release_left_is_not_carried_out():
    requests, left = [], b"\x01F" + zlib.compress(b'{"plant": "Works", "asset": "h1", "after": 0, "only": null}')
    with serving(lambda request: requests.append(request.path) or (204,)) as url:
        sender = deliver(plant_at(url), [left, *pack_lines(LINES, live_after=99)])
    assert (requests, sender.problem) == (["/api/v2/write"], None)


def test_after_an_outage_the_newest_points_go_first(tmp_path):
    batches = []
    with serving(lambda request: batches.append(points(request)) or (204,)) as url, Store(tmp_path) as store:
        store.outbox.add(payload for n in range(5000) for payload in pack_lines([f"m v=1 {n}"] * 3))
        sender = Sender(plant_at(url), store.outbox, QUICK)
        sender.start()
        wait_for(lambda: store.outbox.size() == 0)
        sender.stop()
    assert (batches[0][-1], batches[-1][0], sum(map(len, batches))) == ("m v=1 4999", "m v=1 0", 15_000)


@pytest.mark.parametrize("status", [401, 403, 404, 405, 500, 501])
def test_a_refused_deletion_does_not_block(status):
    with serving(lambda request: (status,) if request.path.endswith("delete") else (204,)) as url:
        sender = deliver(plant_at(url), [pack_forget(Forget("Works", "h1", 0, 9)), *pack_lines(LINES)])
    assert sender.counters["influx_points_written"] == len(LINES)


def test_the_sender_outlives_a_failing_store():
    class FullDisk(MemoryOutbox):
        full = True

        def remove(self, ids):
            if self.full:
                raise StoreError("the disk is full")
            super().remove(ids)

    with serving(lambda _: (204,)) as url:
        outbox = FullDisk(pack_lines(LINES))
        sender = Sender(plant_at(url), outbox, QUICK)
        sender.start()
        assert "the disk is full" in wait_for(lambda: sender.problem)
        outbox.full = False
        wait_for(lambda: not outbox.waiting and sender.problem is None)
        sender.stop()


@both_apis
def test_a_servers_certificate_must_be_trusted(keys, tmp_path):
    with serving(lambda _: (204,), self_signed(tmp_path / "ca.pem")) as url:
        assert "certificate" in try_write(plant_at(url, keys))
        assert try_write(plant_at(url, f'{keys}\nca_file = "{tmp_path}/ca.pem"')) is None
        assert "gone.pem" in try_write(plant_at(url, f'{keys}\nca_file = "{tmp_path}/gone.pem"'))
