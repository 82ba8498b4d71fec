"""Clients that only count, as baselines. Each prints its count ten times a second."""

import asyncio
import sys
import time


def count_mqtt(port: int, version: int) -> None:
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties

    count = 0

    def on_message(*_: object) -> None:
        nonlocal count
        count += 1

    if version == 5:
        client = Client(CallbackAPIVersion.VERSION2, "bare", protocol=MQTTProtocolVersion.MQTTv5)
        keep = Properties(PacketTypes.CONNECT)
        keep.SessionExpiryInterval = 3600
        client.connect("127.0.0.1", port, clean_start=False, properties=keep)
    else:
        client = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False)
        client.connect("127.0.0.1", port)
    client.on_message = on_message
    client.subscribe("plant/#", qos=1)
    client.loop_start()
    while True:
        time.sleep(0.1)
        print(count, flush=True)


async def count_opcua(url: str, names: list[str]) -> None:
    from asyncua import Client, ua

    class Counter:
        count = 0

        def datachange_notification(self, *_: object) -> None:
            self.count += 1

    counter = Counter()
    async with Client(url, timeout=60, watchdog_intervall=60) as client:
        subscription = await client.create_subscription(1000, counter)
        await subscription.subscribe_data_change(
            [client.get_node(ua.NodeId(name, 2)) for name in names], queuesize=5000
        )
        while True:
            await asyncio.sleep(0.1)
            print(counter.count, flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "mqtt":
        count_mqtt(int(sys.argv[2]), int(sys.argv[3]))
    else:
        asyncio.run(count_opcua(sys.argv[2], sys.argv[3:]))
