import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from collector.mqtt.probing import probe
from collector.readings import Point, Sample, SourceError
from collector.settings import MqttSettings
from tests.support.mqtt import listening, metric
from tests.support.services import free_port, wait_for

T0 = 1_756_684_800


def look(url, addresses, wait, **settings):
    points = [Point(tag=tag, address=address) for tag, address in addresses.items()]
    return probe(MqttSettings(url=url, client_id="collector", **settings), points, wait)


def test_each_tag_gets_its_value_or_its_problem(broker):
    payloads = {
        "bare": "88.1",
        "timed": {"value": 5, "timestamp": T0, "q": True},
        "bad": {"value": 5, "quality": 0},
        "text": "?",
    }
    broker.publish_many(payloads.items(), retain=True)
    result = look(broker.url, {tag: tag for tag in [*payloads, "silent"]}, wait=2)
    assert result.samples["bare"] == Sample(value=88.1, quality="not given, retained")
    assert result.samples["timed"] == Sample(value=5, quality="good, retained", time=T0)
    for tag, quality, words in [
        ("bad", "bad, retained", "quality"),
        ("text", "none", "'?'"),
        ("silent", "none", "nothing came"),
    ]:
        assert (result.samples[tag].value, result.samples[tag].quality) == (None, quality)
        assert words in result.samples[tag].problem


def test_it_ends_once_all_is_live_and_leaves_the_daemon_alone(broker, collect, tahu):
    source, sink = collect(broker.url)
    addresses = {"T": "plant/T", "S": "spBv1.0/g/n:a"}
    began = time.time()
    with listening(broker, "spBv1.0/g/NCMD/n") as requests, ThreadPoolExecutor() as pool:
        running = pool.submit(look, broker.url, addresses, wait=200, request_rebirth=True)
        wait_for(lambda: requests)
        birth = tahu.encode([metric("a", 7)], time=T0, seq=0)
        broker.publish_many([("plant/T", "1"), ("spBv1.0/g/NBIRTH/n", birth)])
        samples = running.result(60).samples
    assert samples["S"] == Sample(value=7, quality="not given", time=T0)
    assert (samples["T"].value, samples["T"].quality) == (1, "not given")
    assert began <= samples["T"].time <= time.time()
    assert (sink.wait(1), sink.downs, source.health().reconnects) == ([1], [], 0)


def test_it_listens_on_to_see_whether_devices_share_a_topic_and_names_a_wrong_clock(broker):
    def finished():
        for device in "ab":
            broker.publish("plant/T", {"device": device, "value": 1, "timestamp": time.time() - 7200})
        return running.done()

    with ThreadPoolExecutor() as pool:
        running = pool.submit(look, broker.url, {"T": "plant/T"}, wait=200)
        wait_for(finished)
    clock, senders = running.result().cautions
    assert ("2.0 h behind" in clock, "several senders" in senders) == (True, True)
    assert running.result().samples["T"].value == 1


def test_a_broker_that_is_down_is_named():
    with pytest.raises(SourceError, match="cannot reach"):
        look(f"mqtt://127.0.0.1:{free_port()}", {"T": "plant/T"}, wait=1)
