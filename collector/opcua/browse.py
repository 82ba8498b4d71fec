"""Listing the variables of a server."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from collector.opcua.address import Address, parse_address
from collector.opcua.probe import Sample, read_samples
from collector.opcua.problems import OpcUaError
from collector.opcua.session import BROWSE, Session, open_session
from collector.opcua.values import is_missing, status_name
from collector.settings import OpcUaSettings

MAX_NODES = 50_000
_PAGE = 1000  # children in one answer
_MAX_PAGES = 1000  # of one folder


@dataclass(frozen=True, kw_only=True)
class Variable:
    path: tuple[str, ...]  # browse names, from where browsing began
    address: Address
    sample: Sample


@dataclass(frozen=True, kw_only=True)
class Listing:
    variables: list[Variable]
    complete: bool  # False when the limit on nodes was reached
    unread: list[str]  # folders that the server would not list, with its reason
    caution: str | None  # about how the password was sent


class _Walk:
    """Breadth first, each node once, so that a loop in the server's tree does no harm."""

    def __init__(self, session: Session, max_nodes: int) -> None:
        self._session = session
        self._max_nodes = max_nodes
        self.complete = True
        self.unread: list[str] = []

    async def variables(self, root: Any) -> AsyncIterator[tuple[tuple[str, ...], Address]]:
        seen = {self._session.address(root), Address(0, ua.ObjectIds.Server)}
        level: list[tuple[tuple[str, ...], Any]] = [((), root)]
        visited = 0
        while level:
            parents, level = level, []
            requests = [self._request(node) for _, node in parents]
            results = [result async for result in self._session.in_batches(BROWSE, requests, self._browse)]
            for (path, _), result in zip(parents, results, strict=True):
                if result.StatusCode.is_bad():
                    self.unread.append(f"{'/'.join(path) or 'the start'} ({status_name(result.StatusCode.value)})")
                for child in result.References or ():
                    address = self._address(child)
                    if address is None or address in seen:
                        continue
                    if (visited := visited + 1) > self._max_nodes:
                        self.complete = False
                        return
                    seen.add(address)
                    child_path = (*path, child.BrowseName.Name or "")
                    level.append((child_path, self._session.node_id(address)))
                    if child.NodeClass == ua.NodeClass.Variable:
                        yield child_path, address

    def _address(self, reference: Any) -> Address | None:
        """None for a property, and for a node of another server."""
        node = reference.NodeId
        if reference.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty) or getattr(node, "ServerIndex", 0):
            return None
        uri = getattr(node, "NamespaceUri", None)
        address = Address(uri, node.Identifier) if uri else self._session.address(node)
        return None if self._session.node_id(address) is None else address

    @staticmethod
    def _request(node: Any) -> Any:
        return ua.BrowseDescription(
            NodeId=node,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
            IncludeSubtypes=True,
            NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
            ResultMask=ua.BrowseResultMask.All,
        )

    async def _browse(self, requests: list[Any]) -> list[Any]:
        services = self._session.services
        first_page = ua.BrowseParameters(RequestedMaxReferencesPerNode=_PAGE, NodesToBrowse=requests)
        results = list(await services.browse(first_page))
        for result in results:
            for _ in range(_MAX_PAGES):
                if not result.ContinuationPoint:
                    break
                parameters = ua.BrowseNextParameters(False, [result.ContinuationPoint])
                (page,) = await services.browse_next(parameters)
                result.References = [*(result.References or ()), *(page.References or ())]
                result.ContinuationPoint, result.StatusCode = page.ContinuationPoint, page.StatusCode
            self.complete &= not result.ContinuationPoint
        for index, result in enumerate(results):
            if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints and len(requests) > 1:
                (results[index],) = await self._browse([requests[index]])
        return results


def browse(
    settings: OpcUaSettings, *, start: str | None = None, match: str = "", max_nodes: int = MAX_NODES
) -> Listing:
    """The variables under `start` (Objects by default) whose path or address contains `match`, in any case.

    Raises OpcUaError or SettingsError.
    """
    root = parse_address(start) if start else Address(0, ua.ObjectIds.ObjectsFolder)

    async def look() -> Listing:
        async with open_session(settings) as session:
            node = session.node_id(root)
            (name,) = await session.read([node], ua.AttributeIds.BrowseName)
            if is_missing(name):
                raise OpcUaError(f"the server has no node {root} to start from")
            walk = _Walk(session, max_nodes)
            found = [
                (path, address)
                async for path, address in walk.variables(node)
                if match.casefold() in f"{'/'.join(path)}\n{address.identifier!s}".casefold()
            ]
            found.sort(key=lambda each: each[0])
            samples = await read_samples(session, [address for _, address in found], settings)
            variables = [
                Variable(path=path, address=address, sample=sample)
                for (path, address), sample in zip(found, samples, strict=True)
            ]
            caution = session.client.caution
            return Listing(variables=variables, complete=walk.complete, unread=walk.unread, caution=caution)

    return asyncio.run(look())
