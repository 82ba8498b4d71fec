"""Empties the outbox into InfluxDB. A payload leaves it only once the server has answered for it.

One thread sends live points, the newest first. Another sends the past in its order, and may wait for a deletion.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from foulcast.errors import InputError, StoreError
from foulcast.outputs.influx.delivery import Delivery, Kept
from foulcast.outputs.influx.envelope import LIVE, MAX_BYTES, MAX_LINES, Forget, UnreadablePayload, unpack
from foulcast.plant.influxdb import InfluxTable
from foulcast.plant.model import Plant

log = logging.getLogger(__name__)

PAYLOADS_AT_ONCE = 2000
PACKED_BYTES_AT_ONCE = 500_000
REFUSAL_SHOWN = 600.0  # s for which a refused point stays the sender's `problem`
STOP_WAIT = 1.0  # s; a request that takes longer is left behind, and made again after the next start


class Outbox(Protocol):
    def oldest(self, max_count: int, max_bytes: int) -> list[tuple[int, bytes]]: ...

    def newest(self, start: bytes, after: int, max_count: int, max_bytes: int) -> list[tuple[int, bytes]]: ...

    def last_number(self) -> int: ...

    def remove(self, ids: Sequence[int]) -> None: ...


@dataclass(frozen=True)
class Pauses:
    """In seconds."""

    first: float = 1.0  # after a failure; it doubles with each
    longest: float = 30.0
    wrong_setting: float = 60.0
    idle: float = 5.0


def _table(plant: Plant) -> InfluxTable:
    if plant.influxdb is None:
        raise InputError("the plant file has no [influxdb]")
    return plant.influxdb


def try_write(plant: Plant) -> str | None:
    """Write one point to the measurement `write_check`. Gives the cause if that fails."""
    with closing(Delivery(_table(plant), plant.name)) as delivery:
        try:
            delivery.probe()
        except Kept as error:
            return str(error)
    return None


class Sender:
    def __init__(self, plant: Plant, outbox: Outbox, pauses: Pauses | None = None) -> None:
        self.counters = {"influx_points_written": 0, "influx_points_rejected": 0}
        self._outbox = outbox
        self._pauses = pauses or Pauses()
        self._failures: dict[str, str | None] = {"live": None, "past": None}
        self._refusal, self._refused_at = "", -math.inf
        self._live_sent_to = 0  # no live payload with a number up to this is left
        self._counting = threading.Lock()
        self._stopping = threading.Event()
        self._woken = {lane: threading.Event() for lane in self._failures}
        self._threads = [
            threading.Thread(
                target=self._run,
                args=(lane, send, Delivery(_table(plant), plant.name)),
                name=f"influxdb {lane}",
                daemon=True,
            )
            for lane, send in (("live", self._send_live), ("past", self._send_past))
        ]

    @property
    def problem(self) -> str | None:
        refusal = self._refusal if time.monotonic() - self._refused_at < REFUSAL_SHOWN else None
        return self._failures["live"] or self._failures["past"] or refusal

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        """There is more in the outbox. This does not cut short the pause after a failure."""
        self._woken["live"].set()

    def stop(self) -> None:
        self._stopping.set()
        for woken in self._woken.values():
            woken.set()
        for thread in self._threads:
            if thread.is_alive():
                thread.join(STOP_WAIT)

    def _run(self, lane: str, send: Callable[[Delivery], bool], delivery: Delivery) -> None:
        pause, woken = self._pauses.first, self._woken[lane]
        with closing(delivery):
            while not self._stopping.is_set():
                woken.clear()
                try:
                    sent = send(delivery)
                except Kept as error:
                    self._fail(lane, f"{error}. Results wait on disk.")
                    self._stopping.wait(max(pause, error.retry_after) if error.passing else self._pauses.wrong_setting)
                except Exception as error:  # the thread must outlive whatever the store or a library raises
                    cause = str(error) if isinstance(error, StoreError) else type(error).__name__
                    self._fail(lane, f"Results cannot be sent to InfluxDB: {cause}")
                    log.debug("sending failed", exc_info=True)
                    self._stopping.wait(pause)
                else:
                    pause = self._pauses.first
                    if self._failures[lane]:
                        log.info("Results reach InfluxDB again.")
                        self._failures[lane] = None
                    if not sent and not self._stopping.is_set():
                        woken.wait(self._pauses.idle)
                    continue
                pause = min(2 * pause, self._pauses.longest)

    def _send_live(self, delivery: Delivery) -> bool:
        """False if nothing waits."""
        last = self._outbox.last_number()
        payloads = self._outbox.newest(LIVE, self._live_sent_to, PAYLOADS_AT_ONCE, PACKED_BYTES_AT_ONCE)
        if not payloads and last > self._live_sent_to:
            self._live_sent_to = last
            self._woken["past"].set()
        return self._send(delivery, payloads[::-1])

    def _send_past(self, delivery: Delivery) -> bool:
        """It must not overtake a live point that it is to delete or overwrite."""
        reach = self._live_sent_to
        payloads = self._outbox.oldest(PAYLOADS_AT_ONCE, PACKED_BYTES_AT_ONCE)
        return self._send(delivery, [(number, payload) for number, payload in payloads if number <= reach])

    def _send(self, delivery: Delivery, payloads: Sequence[tuple[int, bytes]]) -> bool:
        """Deal with the first of them: one deletion, or one request's worth of points."""
        taken: dict[int, list[bytes]] = {}
        count = size = 0
        for number, payload in payloads:
            try:
                content = unpack(payload)
            except UnreadablePayload as error:
                if not taken:
                    self._reject(1, f"A batch of results for InfluxDB was left out: {error}.")
                    taken[number] = []
                break
            if isinstance(content, Forget):
                if not taken:
                    delivery.forget(content)
                    taken[number] = []
                break
            count, size = count + len(content), size + sum(map(len, content))
            if taken and (count > MAX_LINES or size > MAX_BYTES):
                break
            taken[number] = content
        if lines := [line for number in sorted(taken) for line in taken[number]]:
            self._write(delivery, lines)
        if taken and not self._stopping.is_set():  # after stop() the store may be closed
            self._outbox.remove(list(taken))
        return bool(taken)

    def _write(self, delivery: Delivery, lines: list[bytes]) -> None:
        rejected = delivery.write(lines)
        with self._counting:
            self.counters["influx_points_written"] += len(lines) - rejected.count
        if rejected.count:
            self._reject(rejected.count, f"InfluxDB refused {rejected.count} of {len(lines)} points: {rejected.cause}")

    def _reject(self, count: int, message: str) -> None:
        with self._counting:
            self.counters["influx_points_rejected"] += count
        if time.monotonic() - self._refused_at >= REFUSAL_SHOWN:
            log.warning("%s", message)
            self._refusal, self._refused_at = message, time.monotonic()

    def _fail(self, lane: str, message: str) -> None:
        if message not in self._failures.values():
            log.warning("%s", message)
        self._failures[lane] = message
