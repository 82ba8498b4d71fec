"""The two write APIs behind one interface. A request never raises: what went wrong is in its answer."""

import base64
import http.client
import json
import logging
import re
import ssl
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol
from urllib.parse import urlencode, urlsplit

from foulcast.outputs.influx.envelope import Forget
from foulcast.outputs.influx.influxql import identifier, string
from foulcast.outputs.influx.schema import tag_value
from foulcast.plant.influxdb import InfluxTable
from foulcast.times import iso

TIMEOUT = 30.0  # s
DELETE_TIMEOUT = 900.0  # s; a deletion that we gave up on would still run, and take the new points too
LONGEST_REPLY = 65_536
UNREACHABLE = 0


@dataclass(frozen=True)
class Answer:
    status: int  # HTTP's, or UNREACHABLE
    text: str = ""
    retry_after: str | None = None
    version: str = ""  # of an InfluxDB 1.x
    series: tuple[Any, ...] = ()  # that a query found

    @property
    def ok(self) -> bool:
        """A 200 with a page in it comes from something else, such as a proxy's login form."""
        return self.status == 204 or (self.status == 200 and not self.text)


class Server(Protocol):
    def write(self, lines: bytes) -> Answer: ...

    def delete(self, request: Forget) -> Answer: ...

    def close(self) -> None: ...


def connect(table: InfluxTable) -> Server:
    return _Version1(table) if table.database else _Version2(table)


def _message(body: bytes | str | None) -> str:
    """The error that a reply holds. Empty for a statement that succeeded."""
    text = body.decode(errors="replace") if isinstance(body, bytes) else body or ""
    try:
        reply = json.loads(text)
        if "results" in reply:
            return "; ".join(result["error"] for result in reply["results"] if "error" in result)
        return str(reply.get("error") or reply["message"])
    except (ValueError, LookupError, TypeError, AttributeError):
        return text.strip()


def _series(body: bytes) -> tuple[Any, ...]:
    try:
        return tuple(found for result in json.loads(body)["results"] for found in result.get("series", ()))
    except (ValueError, LookupError, TypeError, AttributeError):
        return ()


class _Version1:
    """influxdb-client knows only the route that 1.8 added, and Debian has 1.6."""

    def __init__(self, table: InfluxTable) -> None:
        self._url = urlsplit(table.url)
        self._database = table.database or ""
        self._ca_file = table.ca_file
        self._headers: dict[str, str] = {}
        if table.password is not None:
            login = f"{table.username}:{table.password.get_secret_value()}"
            self._headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()

    def write(self, lines: bytes) -> Answer:
        target = {"db": self._database, "precision": "ms"}
        answer = self._post("/write", target, lines, "text/plain; charset=utf-8")
        if answer.status != 404 or "database not found" not in answer.text:
            return answer
        created = self._query(f"CREATE DATABASE {identifier(self._database)}")
        if not created.ok:
            return Answer(404, f"{answer.text}, and it could not be created: {created.text}")
        return self._post("/write", target, lines, "text/plain; charset=utf-8")

    def delete(self, request: Forget) -> Answer:
        unit = f'"plant" = {string(tag_value(request.plant))} AND "asset" = {string(tag_value(request.asset))}'
        chosen = f"WHERE {unit} AND time > {request.after}ms AND time <= {request.until}ms"
        answer = self._query(f"SHOW RETENTION POLICIES ON {identifier(self._database)}")
        if not answer.ok:
            return Answer(204) if "database not found" in answer.text else answer
        # DELETE cannot be kept to one retention policy. So it leaves out what another policy holds too.
        measurements = set(request.measurements)
        for policy in [row[0] for found in answer.series for row in found.get("values", ()) if not row[-1]]:
            sources = ", ".join(f"{identifier(policy)}.{identifier(name)}" for name in request.measurements)
            if not (answer := self._query(f"SELECT * FROM {sources} {chosen} GROUP BY plant LIMIT 1")).ok:
                return answer
            measurements -= {found["name"] for found in answer.series}
        if measurements:
            self._keep_index(measurements)
            answer = self._query(f"DELETE FROM {', '.join(map(identifier, sorted(measurements)))} {chosen}")
        if answer.ok and (spared := ", ".join(sorted(set(request.measurements) - measurements))):
            return Answer(409, f"another retention policy holds {spared} too, and would lose them")
        return answer

    def _keep_index(self, measurements: Iterable[str]) -> None:
        """Give each measurement a series that is never deleted.

        Once each of a measurement's first series has been deleted whole, InfluxDB 1.6 drops the measurement from its
        index, with the series that were written again since. They are then invisible until the server restarts.
        """
        if re.match(r"v?1\.[0-7]\.", self.write(b"").version):
            hour = int(time.time()) // 3600 * 3_600_000
            self.write("\n".join(f"{name} keeps_index=1 {hour}" for name in measurements).encode())

    def close(self) -> None:
        """No connection is kept."""

    def _query(self, statement: str) -> Answer:
        form = urlencode({"q": statement}).encode()
        timeout = DELETE_TIMEOUT if statement.startswith("DELETE") else TIMEOUT
        return self._post("/query", {"db": self._database}, form, "application/x-www-form-urlencoded", timeout)

    def _post(
        self, route: str, query: Mapping[str, str], body: bytes, content_type: str, timeout: float = TIMEOUT
    ) -> Answer:
        try:
            connection = self._connection(timeout)
            try:
                path = f"{self._url.path}{route}?{urlencode(query)}"
                connection.request("POST", path, body, {**self._headers, "Content-Type": content_type})
                reply = connection.getresponse()
                content, version = reply.read(LONGEST_REPLY), reply.getheader("X-Influxdb-Version", "")
                return Answer(
                    reply.status, _message(content), reply.getheader("Retry-After"), version, _series(content)
                )
            finally:
                connection.close()
        except (OSError, http.client.HTTPException, UnicodeError) as error:
            return Answer(UNREACHABLE, str(error) or type(error).__name__)

    def _connection(self, timeout: float) -> http.client.HTTPConnection:
        if self._url.scheme == "http":
            return http.client.HTTPConnection(self._url.netloc, timeout=timeout)
        trust = ssl.create_default_context(cafile=self._ca_file)
        return http.client.HTTPSConnection(self._url.netloc, timeout=timeout, context=trust)


def _without_raw_replies(record: logging.LogRecord) -> bool:
    """influxdb-client puts a whole error page into the root log, and a proxy's may quote the token."""
    return "influxdb_client" not in record.pathname


class _Version2:
    """Uses the client's services directly: its batching writer gives up on points, and hides the status."""

    def __init__(self, table: InfluxTable) -> None:
        from influxdb_client import DeleteService, InfluxDBClient, WriteService

        logging.getLogger().addFilter(_without_raw_replies)
        self._target = {"org": table.org or "-", "bucket": table.bucket}  # InfluxDB 3 has no organisations
        self._client = InfluxDBClient(
            url=table.url,
            token=table.token.get_secret_value() if table.token else None,
            timeout=round(TIMEOUT * 1000),
            ssl_ca_cert=str(table.ca_file) if table.ca_file else None,
        )
        self._writes = WriteService(self._client.api_client)
        self._deletes = DeleteService(self._client.api_client)

    def write(self, lines: bytes) -> Answer:
        return self._call(self._writes.post_write, body=lines, precision="ms", content_type="text/plain; charset=utf-8")

    def delete(self, request: Forget) -> Answer:
        unit = f"plant={identifier(tag_value(request.plant))} AND asset={identifier(tag_value(request.asset))}"
        span = {"start": iso((request.after + 1) / 1000), "stop": iso(request.until / 1000)}
        for measurement in request.measurements:  # a predicate has no OR
            body = {**span, "predicate": f'_measurement="{measurement}" AND {unit}'}
            answer = self._call(
                self._deletes.post_delete, delete_predicate_request=body, _request_timeout=round(DELETE_TIMEOUT * 1000)
            )
            if not answer.ok:
                break
        return answer

    def close(self) -> None:
        self._client.close()

    def _call(self, method: Callable[..., Any], **arguments: object) -> Answer:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        try:
            reply = method(**self._target, **arguments, _preload_content=False)
            return Answer(reply.status, _message(reply.data))
        except ApiException as error:
            retry_after = error.headers.get("Retry-After") if error.headers else None
            return Answer(error.status or UNREACHABLE, _message(error.body) or str(error.reason), retry_after)
        except (HTTPError, OSError) as error:
            return Answer(UNREACHABLE, str(error.__cause__ or error))
