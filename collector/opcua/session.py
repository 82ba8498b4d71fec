"""One connection to a server, with requests cut to the sizes that it takes."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from asyncua import Client, ua
from cryptography.exceptions import InvalidSignature

from collector.opcua.address import Address
from collector.opcua.certificates import Identity, client_identity
from collector.opcua.problems import FAILURES, OpcUaError, explain
from collector.opcua.security import REQUEST_TIMEOUT, SecureClient, check_endpoints, dial_url
from collector.readings import SettingsError
from collector.settings import OpcUaSettings

_MAX_BATCH = 500
_CLOSE_TIMEOUT = 2.0
_LIMITS = (
    "MaxNodesPerRead",
    "MaxMonitoredItemsPerCall",
    "MaxNodesPerBrowse",
    "MaxNodesPerTranslateBrowsePathsToNodeIds",
)
READ, MONITOR, BROWSE, TRANSLATE = _LIMITS
_TOO_MUCH = {
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadTooManyMonitoredItems,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
}
_NO_NODE = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown))


class Session:
    def __init__(self, client: SecureClient) -> None:
        self.client = client
        self.services = client.uaclient
        self.namespaces: list[str] = []
        self._batch = dict.fromkeys(_LIMITS, _MAX_BATCH)

    async def read_limits(self) -> None:
        ids = [getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_{name}") for name in _LIMITS]
        for name, limit in zip(_LIMITS, await self.read_standard(*ids), strict=True):
            if isinstance(limit, int) and limit > 0:
                self._batch[name] = min(limit, self._batch[name])

    async def read_namespaces(self) -> None:
        (namespaces,) = await self.read_standard(ua.ObjectIds.Server_NamespaceArray)
        self.namespaces = namespaces if isinstance(namespaces, list) else []

    def node_id(self, address: Address) -> Any:
        """None while the server lacks the namespace."""
        if isinstance(address.namespace, int):
            return ua.NodeId(address.identifier, address.namespace)
        if address.namespace not in self.namespaces:
            return None
        return ua.NodeId(address.identifier, self.namespaces.index(address.namespace))

    def address(self, node: Any) -> Address:
        index = node.NamespaceIndex
        known = 0 < index < len(self.namespaces) and self.namespaces[index]
        return Address(self.namespaces[index] if known else index, node.Identifier)

    def missing_namespace(self, address: Address) -> str:
        return f"the server has no namespace {address.namespace!r}; it has {', '.join(map(repr, self.namespaces[1:9]))}"

    async def in_batches(
        self, limit: str, requests: Sequence[Any], send: Callable[[list[Any]], Awaitable[list[Any]]]
    ) -> AsyncIterator[Any]:
        """One result for each request. A batch that the server refuses is halved, whatever limit it has stated."""
        done = 0
        while batch := list(requests[done : done + self._batch[limit]]):
            try:
                results = await send(batch)
            except ua.UaStatusCodeError as error:
                if error.code not in _TOO_MUCH or len(batch) == 1:
                    raise
                self._batch[limit] = len(batch) // 2
                continue
            if len(results or ()) != len(batch):
                raise OpcUaError(f"the server answered {len(results or ())} of {len(batch)} requests")
            done += len(batch)
            for result in results:
                yield result

    async def read(self, nodes: Sequence[Any], attribute: Any = ua.AttributeIds.Value) -> list[Any]:
        """A DataValue for each node, with its own status. A node that is None is unknown."""

        async def send(batch: list[Any]) -> Any:
            both = ua.TimestampsToReturn.Both
            return await self.services.read(ua.ReadParameters(TimestampsToReturn=both, NodesToRead=batch))

        requests = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in nodes if node is not None]
        results = iter([data async for data in self.in_batches(READ, requests, send)])
        return [_NO_NODE if node is None else next(results) for node in nodes]

    async def read_standard(self, *ids: int) -> list[Any]:
        """Plain values of nodes that the standard defines; None for those that this server lacks."""
        return [data.Value.Value for data in await self.read([ua.NodeId(each) for each in ids])]


async def _check_offer(settings: OpcUaSettings) -> None:
    try:
        endpoints = await Client(dial_url(settings), timeout=REQUEST_TIMEOUT).connect_and_get_server_endpoints()
    except ConnectionRefusedError:
        raise
    except (ua.UaError, ConnectionError) as error:
        # Some servers answer nothing without security. The handshake itself then proves the certificate.
        if settings.security != "None" and settings.server_certificate:
            return
        if isinstance(error, ConnectionError):
            raise OpcUaError(
                f"{explain(error, settings)} at once; check that this is the OPC UA port, and the security it needs"
            ) from error
        raise
    check_endpoints(settings, endpoints)


async def _connect(client: SecureClient, identity: Identity | None) -> None:
    try:
        await client.connect()
    except InvalidSignature:
        raise OpcUaError("the server could not prove that it owns the trusted certificate") from None
    except (ConnectionError, TimeoutError) as error:
        if identity is None or isinstance(error, ConnectionRefusedError):
            raise
        raise OpcUaError(
            f"the server broke off the secure handshake; check server_certificate, and that it trusts {identity.path}"
        ) from error


async def _close(client: SecureClient) -> None:
    closing = asyncio.create_task(client.disconnect())
    try:
        # Not wait_for: asyncua's teardown swallows a cancellation.
        await asyncio.wait([closing], timeout=_CLOSE_TIMEOUT)
    finally:
        closing.cancel()
        protocol = client.uaclient.protocol
        if protocol and protocol.transport:
            with suppress(OSError):
                protocol.transport.abort()


@asynccontextmanager
async def open_session(settings: OpcUaSettings) -> AsyncIterator[Session]:
    """Connect, and disconnect afterwards. Whatever the server or the network does wrong comes out as OpcUaError."""
    identity = None if settings.security == "None" else client_identity(settings)
    client = None
    try:
        await _check_offer(settings)
        client = SecureClient(settings, identity)
        await _connect(client, identity)
        session = Session(client)
        await session.read_limits()
        await session.read_namespaces()
        yield session
    except SettingsError:
        raise
    except FAILURES as error:
        raise OpcUaError(explain(error, settings, identity.path if identity else "a client certificate")) from error
    finally:
        if client:
            await _close(client)
