"""Publishers number their events. Subscribers filter, keep reconnecting, and check the numbers."""

import json
import os
import random
import time
import uuid
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator

from locust import HttpUser, between, constant_throughput, events, task
from requests import Response

HUB = os.environ.get("TOPICS_URL", "http://localhost:8080")
TOPICS = [f"load/{number}" for number in range(4)]
REGIONS = ["eu", "us"]
EVENTS_PER_CONNECTION = 10


@events.init_command_line_parser.add_listener
def set_defaults(parser: ArgumentParser) -> None:
    parser.set_defaults(web_host="127.0.0.1", web_port=int(os.environ.get("PORT", 8089)))


def blocks(reply: Response) -> Iterator[dict[str, str]]:
    """Enough of an SSE parser for data of one line."""
    block: dict[str, str] = {}
    for line in reply.iter_lines(chunk_size=None, decode_unicode=True):
        if line:
            field, _, value = line.partition(": ")
            block[field] = value
        else:
            yield block
            block = {}


class Publisher(HttpUser):
    host = HUB
    wait_time = constant_throughput(10)

    def on_start(self) -> None:
        self.sender = uuid.uuid4().hex
        self.stored: Counter[str] = Counter()

    @task
    def publish(self) -> None:
        topic, region = random.choice(TOPICS), random.choice(REGIONS)
        series = f"{self.sender}-{topic}-{region}"
        order = {"series": series, "number": self.stored[series], "region": region, "sent": time.time()}
        if self.client.post(f"/publish/{topic}?event=order", json=order, name="publish", timeout=30).status_code == 200:
            self.stored[series] += 1
        else:
            # It may have been stored or not, so the numbers start afresh.
            self.on_start()


class Subscriber(HttpUser):
    host = HUB
    weight = 4
    wait_time = between(0.2, 1)

    def on_start(self) -> None:
        self.region = random.choice(REGIONS)
        self.path = f"/subscribe/{','.join(random.sample(TOPICS, 2))}?event=order&where=region:{self.region}"
        self.last_id = ""
        self.seen: dict[str, int] = {}

    @task
    def read(self) -> None:
        name = "resume" if self.last_id else "subscribe"
        reply = self.client.get(self.path, headers={"Last-Event-ID": self.last_id}, name=name, stream=True, timeout=45)
        if reply.status_code != 200:
            return
        connected, count = time.time(), 0
        with reply:
            for block in blocks(reply):
                self.last_id = block.get("id", self.last_id)
                if block["event"] == "order":
                    self.check(block["data"], connected)
                    count += 1
                if count == EVENTS_PER_CONNECTION:
                    return

    def check(self, data: str, connected: float) -> None:
        order = json.loads(data)
        expected = self.seen.get(order["series"], order["number"] - 1) + 1
        self.seen[order["series"]] = order["number"]
        fault = (
            "The filter let another region through" if order["region"] != self.region
            else "An event was lost or repeated" if order["number"] != expected
            else None
        )
        events.request.fire(
            request_type="SSE",
            # A replayed event waited for its reader, which says nothing about the hub's latency.
            name="live" if order["sent"] >= connected else "replayed",
            response_time=(time.time() - order["sent"]) * 1000,
            response_length=len(data),
            exception=AssertionError(fault) if fault else None,
            context={},
        )
