"""Servers that take only so much."""

import pytest
from asyncua import ua

from tests.support.services import wait_for

TAGS = [f"t{n}" for n in range(40)]


def all_follow_a_change(server, sink):
    sink.wait_alive()
    server.write_many({tag: float(n) for n, tag in enumerate(TAGS)})
    for n, tag in enumerate(TAGS):
        sink.wait_value(tag, n)
    return [sink.values(tag) for tag in TAGS] == [[-1.0, n] for n in range(len(TAGS))] and not sink.downs


@pytest.fixture
def server(serve):
    return serve(dict.fromkeys(TAGS, -1.0))


def test_stated_limits_are_never_exceeded(server, collect, poll):
    server.limits = {"read": 7, "monitor": 6}
    server.write_standard(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead, ua.UInt32(7))
    server.write_standard(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall, ua.UInt32(6))
    assert all_follow_a_change(server, collect(server, TAGS, poll=poll))
    assert server.calls["too many"] == 0


def test_limits_that_are_not_stated_are_learnt(server, collect, poll):
    server.limits = {"read": 3, "monitor": 3}
    sink = collect(server, TAGS, poll=poll)
    assert all_follow_a_change(server, sink)
    assert server.monitored_items() == (0 if poll else 41)
    assert 0 < server.calls["too many"] < 10


def test_what_cannot_be_monitored_is_polled_without_asking_again(server, collect):
    server.limits = {"items": 11}
    sink = collect(server, TAGS)
    assert all_follow_a_change(server, sink)
    sink.wait_alive(spans=12)
    assert (server.monitored_items(), server.calls["monitor"]) == (11, 2)


@pytest.mark.parametrize(
    "refusal",
    [{"subscribe": "BadServiceUnsupported"}, {"subscribe": "BadTooManySubscriptions"}, {"monitor": "BadNotSupported"}],
    ids=str,
)
def test_polls_where_subscriptions_are_refused(server, collect, refusal, caplog):
    server.refuse = refusal
    assert all_follow_a_change(server, collect(server, TAGS))
    assert server.subscriptions() == []
    assert f"({next(iter(refusal.values()))}); polling" in caplog.text


def test_polling_vouches_for_nothing_once_reads_fail(server, collect):
    sink = collect(server, TAGS, poll=True).wait_alive()
    server.refuse = {"read": "BadOutOfService"}
    sink.wait_problem("BadOutOfService")
    attempts = server.calls["login"]
    wait_for(lambda: server.calls["login"] > attempts + 1)
    assert sink.events[-1][0] == "down"
