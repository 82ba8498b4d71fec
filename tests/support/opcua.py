"""asyncua's server on a free loopback port, driven from ordinary code, with the faults of real plant servers.

with OpcUaServer({"TT101": 80.0}) as server:
    server.url, server.address("TT101")
    server.write("TT101", 81.5, time=..., status="BadSensorFailure")
    server.restart()
"""

import asyncio
import logging
import pickle
import threading
import time as system
from collections import Counter
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, NodeManagementService
from asyncua.server.history import HistoryDict
from asyncua.server.internal_session import InternalSession
from asyncua.server.standard_address_space.standard_address_space import fill_address_space
from cryptography.hazmat.primitives.serialization import Encoding

from tests.support.services import free_port

NAMESPACE = "urn:plant"
NOW = object()

logging.getLogger("asyncua.server").setLevel(logging.CRITICAL)


def stamp(time):
    return time if time is None or isinstance(time, datetime) else datetime.fromtimestamp(time, UTC)


@cache
def _standard_nodes():
    space = AddressSpace()
    fill_address_space(NodeManagementService(space))
    return {node: pickle.dumps(space[node]) for node in list(space.keys())}


class _LazyNodes(dict):
    """The standard nodes take a second to build, so each server unpickles only those that it touches."""

    def __missing__(self, node):
        self[node] = pickle.loads(_standard_nodes()[node])
        return self[node]

    def __contains__(self, node):
        return super().__contains__(node) or node in _standard_nodes()

    def get(self, node, default=None):
        return self[node] if node in self else default  # noqa: SIM401


class _Session(InternalSession):
    """A client's session, which obeys the limits and faults set on `owner`."""

    owner = None

    def _admit(self, service, count=1):
        self.owner.calls[service] += 1
        if status := self.owner.refuse.get(service):
            raise ServiceError(getattr(ua.StatusCodes, status))
        if count > self.owner.limits.get(service, count):
            self.owner.calls["too many"] += 1
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)

    async def read(self, params):
        self._admit("read", len(params.NodesToRead))
        return await super().read(params)

    async def browse(self, params):
        self._admit("browse", len(params.NodesToBrowse))
        return await super().browse(params)

    async def history_read(self, params):
        self._admit("history")
        if self.owner.on_history_read:
            self.owner.on_history_read(params)
        return await super().history_read(params)

    async def create_subscription(self, params, callback, request_callback=None):
        self._admit("subscribe")

        async def publish(result, request):
            result.NotificationMessage.PublishTime = stamp(self.owner.clock())
            if self.owner.on_publish:
                self.owner.on_publish(result)
            await callback(result, request)

        return await super().create_subscription(params, publish, request_callback)

    async def create_monitored_items(self, params):
        self._admit("monitor", len(params.ItemsToCreate))
        wanted = params.ItemsToCreate
        room = max(0, self.owner.limits.get("items", 10**9) - self.owner.monitored_items())
        params.ItemsToCreate = wanted[:room]
        full = ua.MonitoredItemCreateResult(StatusCode=ua.StatusCode(ua.StatusCodes.BadTooManyMonitoredItems))
        results = await super().create_monitored_items(params) + [full] * len(wanted[room:])
        if self.owner.on_monitored:
            await self.owner.on_monitored(results)
        return results


class OpcUaServer:
    """Values, history and the port outlast a restart. Attributes may be changed before one.

    values: first values by name. units: engineering units by name. history: names to record, or True for all.
    clock: gives CurrentTime and the default source times.
    users: passwords by user name; anonymous clients are then refused. user_certificate: the only login to take.
    security: names of ua.SecurityPolicyType. identity: (certificate, key). trusted: a list of clients' DER, or None.
    """

    def __init__(
        self,
        values=None,
        *,
        namespace=NAMESPACE,
        port=None,
        units=None,
        history=(),
        clock=system.time,
        users=None,
        user_certificate=None,
        security=("NoSecurity",),
        identity=None,
        trusted=None,
    ):
        self.namespace = namespace
        self.port = port or free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.units = units or {}
        self.clock = clock
        self.users, self.security, self.identity, self.trusted = users, security, identity, trusted
        self.user_certificate = user_certificate
        self.namespaces = [namespace]  # in the order in which they get their indexes
        self.advertised_host = None
        self.started_at = None  # the StartTime to claim, in place of the true one
        self.heartbeat = 0.1  # s between updates of CurrentTime
        self.refuse = {}  # a status name for "read", "browse", "history", "subscribe" or "monitor"
        self.limits = {}  # operations in one "read", "browse" or "monitor" call; monitored "items" in all
        self.on_publish = self.on_history_read = self.on_monitored = None
        self.calls = Counter()
        self.server = None  # asyncua's, for use inside `call`
        self.storage = HistoryDict()
        self._recorded = set(values or ()) if history is True else set(history)
        self._history = {name: [] for name in self._recorded}
        self._values = {}
        self._loop = self._thread = self._ticker = None
        self.write_many(values or {})

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def address(self, name):
        return f"nsu={self.namespace};s={name}"

    def node_id(self, name, namespace=None):
        return ua.NodeId(name, 2 + self.namespaces.index(namespace or self.namespace))

    def call(self, coroutine):
        """Run a coroutine in the server's thread, and return its result."""
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def start(self):
        if self._loop is None:
            self._loop = asyncio.new_event_loop()
            self._thread = threading.Thread(target=self._loop.run_forever, name="opcua-server", daemon=True)
            self._thread.start()
            self.call(self._start())
        return self

    def stop(self):
        if self._loop is not None:
            self.call(self._stop())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._loop = self.server = None

    def restart(self):
        self.stop()
        self.start()

    def write(self, name, value, *, time=NOW, status="Good", server_time=NOW):
        """Set a value, adding the node if it is new. Works while stopped too. A time is Unix seconds or None."""
        self.write_rows([(time, {name: value})], status=status, server_time=server_time)

    def write_many(self, values, *, time=NOW, status="Good"):
        self.write_rows([(time, values)], status=status)

    def write_rows(self, rows, *, status="Good", server_time=NOW):
        """Write (time, {name: value}) rows in order, in one go."""
        now, code = self.clock(), ua.StatusCode(status)
        noticed = stamp(now if server_time is NOW else server_time)
        changes = [
            (name, ua.DataValue(ua.Variant(value), code, stamp(now if time is NOW else time), noticed))
            for time, values in rows
            for name, value in values.items()
        ]
        for name, data in changes:
            self._values[name] = data
            if name in self._history:
                self._history[name].append(data)
        if self._loop:
            self.call(self._write(changes))

    def write_standard(self, identifier, value):
        self.call(self.server.write_attribute_value(ua.NodeId(identifier), ua.DataValue(value)))

    def remove(self, name):
        """Take a node away without a word to its subscribers, as a PLC download may."""

        async def remove():
            self.drop_callbacks(self.node_id(name))
            del self.server.iserver.aspace[self.node_id(name)]

        del self._values[name]
        if self._loop:
            self.call(remove())

    def drop_callbacks(self, node):
        """Before a node goes. Otherwise asyncua fails to delete its monitored item, and goes on counting it."""
        space = self.server.iserver.aspace
        for handle in list(space[node].attributes[ua.AttributeIds.Value].datachange_callbacks):
            space.delete_datachange_callback(handle)

    def forget_history(self, name, before):
        self._history[name][:] = [data for data in self._history[name] if data.SourceTimestamp >= stamp(before)]

    def subscriptions(self):
        return list(self.server.iserver.subscription_service.subscriptions.values())

    def monitored_items(self):
        return sum(len(each.monitored_item_srv._monitored_items) for each in self.subscriptions())

    def stop_sampling(self, name=None):
        """One monitored node, or all with the clock, stops notifying. Keep-alives and reads go on."""

        async def mute():
            for subscription in self.subscriptions():
                for item in subscription.monitored_item_srv._monitored_items.values():
                    if name is None or item.read_value_id.NodeId == self.node_id(name):
                        item.mode = ua.MonitoringMode.Disabled

        self.call(mute())

    def get_user(self, _server, username=None, password=None, certificate=None):
        """asyncua's user manager."""
        self.calls["login"] += 1
        if self.user_certificate:
            return User(role=UserRole.User) if certificate == self.user_certificate.public_bytes(Encoding.DER) else None
        if self.users is None or (username in self.users and self.users[username] == password):
            return User(role=UserRole.User)
        return None

    async def _check_client(self, certificate, _description):
        if self.trusted is not None and certificate.public_bytes(Encoding.DER) not in self.trusted:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    def _create_session(self, name, user=None, external=False):
        inner = self.server.iserver
        session = _Session(inner, inner.aspace, inner.subscription_service, name, User(UserRole.Anonymous), external)
        session.owner = self
        return session

    async def _start(self):
        server = self.server = Server(user_manager=self)
        inner = server.iserver

        async def load_nodes(_shelf=None):
            inner.aspace._nodes = _LazyNodes()

        inner.load_standard_address_space = load_nodes
        inner.create_session = self._create_session
        inner.disabled_clock = True
        await server.init()
        server.set_endpoint(f"opc.tcp://{self.advertised_host or '127.0.0.1'}:{self.port}")
        server.socket_address = "127.0.0.1", self.port
        inner.match_discovery_endpoint_url = inner.match_discovery_source_ip = not self.advertised_host
        server.set_security_policy([ua.SecurityPolicyType[name] for name in self.security])
        login = ua.UserNameIdentityToken if self.users else ua.AnonymousIdentityToken
        server.set_identity_tokens([ua.X509IdentityToken if self.user_certificate else login])
        inner.certificate, inner.private_key = self.identity or (None, None)
        inner.certificate_validator = self._check_client
        inner.history_manager.set_storage(self.storage)
        for namespace in self.namespaces:
            await server.register_namespace(namespace)
        self.storage._datachanges = {self.node_id(name): values for name, values in self._history.items()}
        await self._write(self._values.items())
        await self.tick()
        self._ticker = asyncio.create_task(self._keep_time())
        await server.start()
        started = ua.DataValue(stamp(self.started_at or self.clock()))
        await server.write_attribute_value(ua.NodeId(ua.ObjectIds.Server_ServerStatus_StartTime), started)

    async def tick(self):
        now = stamp(self.clock())
        current_time = ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        await self.server.write_attribute_value(current_time, ua.DataValue(ua.Variant(now), SourceTimestamp=now))

    async def _keep_time(self):
        while True:
            await asyncio.sleep(self.heartbeat)
            await self.tick()

    async def _stop(self):
        await self.server.stop()
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _write(self, changes):
        space = self.server.iserver.aspace
        for name, data in changes:
            node = self.node_id(name)
            if node not in space:
                await self._add(name, node)
            # Straight into the node, since asyncua would refuse a change of type and drop the value of a bad status.
            attribute = space[node].attributes[ua.AttributeIds.Value]
            attribute.value = data
            for handle, callback in list(attribute.datachange_callbacks.items()):
                await callback(handle, data)

    async def _add(self, name, node):
        variable = await self.server.nodes.objects.add_variable(node, ua.QualifiedName(name, node.NamespaceIndex), 0.0)
        if name in self._recorded:
            await variable.write_attribute(ua.AttributeIds.Historizing, ua.DataValue(True))
        if name in self.units:
            unit = ua.EUInformation(DisplayName=ua.LocalizedText(self.units[name]))
            await variable.add_property(
                ua.NodeId(f"{name}#unit", node.NamespaceIndex), ua.QualifiedName("EngineeringUnits", 0), unit
            )


@contextmanager
def changing(server, values, *, lag=0, server_time=NOW):
    """Keep `values` moving by a hair, stamped by a clock that is `lag` seconds slow. The dict may be changed."""
    done = threading.Event()

    def write():
        count = 0
        while not done.wait(0.1):
            count += 1
            row = {name: value + count * 1e-6 for name, value in values.items()}
            server.write_rows([(server.clock() - lag, row)], server_time=server_time)

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
