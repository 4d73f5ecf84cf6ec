"""Publishers and subscribers that ride out faults, for faults.py."""
import http.client
import itertools
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

from harness import Failure, until

TOPICS, INTERVAL = 12, 0.05
FAULTS = (OSError, http.client.HTTPException)


class Client:
    """Its connections go to the next gateway that listens, as if balanced."""

    def __init__(self, topic: str, ports: Sequence[int], first: int) -> None:
        self.topic, self.ports = topic, ports
        self.turns = itertools.count(first)
        self.stopping = threading.Event()
        self.longest_pause = 0.0
        self.thread = threading.Thread(target=self.run, daemon=True)

    def run(self) -> None:
        raise NotImplementedError

    def connect(self) -> http.client.HTTPConnection:
        for _ in self.ports:
            port = self.ports[next(self.turns) % len(self.ports)]
            connection = http.client.HTTPConnection("127.0.0.1", port, 60)
            with suppress(ConnectionRefusedError):
                connection.connect()
                return connection
        raise ConnectionRefusedError("no gateway is listening")

    def waited(self, since: float) -> None:
        self.longest_pause = max(self.longest_pause, time.monotonic() - since)


class Publisher(Client):
    """Publishes 0, 1, 2 and so on, each until it is acknowledged."""

    acknowledged = 0
    refusal = ""

    def run(self) -> None:
        asked = time.monotonic()
        while not self.stopping.is_set() and not self.refusal:
            with suppress(*FAULTS), closing(self.connect()) as connection:
                while self.publish(connection):
                    self.waited(asked)
                    self.acknowledged += 1
                    if self.stopping.wait(INTERVAL):
                        return
                    asked = time.monotonic()
            time.sleep(INTERVAL)

    def publish(self, connection: http.client.HTTPConnection) -> bool:
        data = str(self.acknowledged)
        connection.request("POST", f"/publish/{self.topic}", data,
                           {"Idempotency-Key": data})
        reply = connection.getresponse()
        body = reply.read()
        if reply.status not in (200, 429, 503):
            self.refusal = f"{reply.status} {body!r}"
        return reply.status == 200


class Subscriber(Client):
    """Reconnects as EventSource does, and gives up where that would."""

    last_id = fault = ""
    received, retry, received_at = 0, 3.0, 0.0

    def run(self) -> None:
        while not self.fault:
            with suppress(*FAULTS), closing(self.connect()) as connection:
                connection.request(
                    "GET", f"/subscribe/{self.topic}", headers={
                        "Last-Event-ID": self.last_id} if self.last_id else {})
                reply = connection.getresponse()
                if reply.status != 200:
                    self.fault = f"was answered with {reply.status}"
                for block in self.blocks(reply):
                    self.take(block)
            if self.stopping.wait(self.retry):
                return

    def blocks(self,
               reply: http.client.HTTPResponse) -> Iterator[dict[str, str]]:
        block: dict[str, str] = {}
        while (line := reply.readline().decode()).endswith("\n"):
            name, _, value = line[:-1].partition(": ")
            block[name] = value
            if name == "retry":
                self.retry = int(value) / 1000
            if line == "\n":
                yield block
                block = {}

    def take(self, block: dict[str, str]) -> None:
        self.last_id = block.get("id", self.last_id)
        if self.fault or "data" not in block:
            return
        if block.get("event") == "topics.gap":
            self.fault = f"got topics.gap {block['data']}"
        elif "event" not in block:
            if block["data"] != str(self.received):
                self.fault = f"got {block['data']}, not {self.received}"
            self.waited(self.received_at or time.monotonic())
            self.received += 1
            self.received_at = time.monotonic()


class Traffic:
    """For each topic, one publisher and a subscriber on each gateway."""

    def __init__(self, ports: Sequence[int]) -> None:
        self.publishers = {f"faults/{n}": Publisher(f"faults/{n}", ports, n)
                           for n in range(TOPICS)}
        self.subscribers = [Subscriber(topic, ports, first)
                            for topic in self.publishers
                            for first in range(len(ports))]
        self.clients = [*self.publishers.values(), *self.subscribers]

    def start(self) -> None:
        for subscriber in self.subscribers:
            subscriber.thread.start()
        until(lambda: all(each.last_id for each in self.subscribers),
              "the streams open")
        for publisher in self.publishers.values():
            publisher.thread.start()
        self.flow()
        # The first events wait for code to load, which is no fault's doing.
        for client in self.clients:
            client.longest_pause = 0

    def flow(self) -> None:
        """Waits until every subscriber has 40 events published after now."""
        self.reach({topic: publisher.acknowledged + 40
                    for topic, publisher in self.publishers.items()})

    def finish(self) -> tuple[float, float]:
        """The longest pauses of publishers and of subscribers."""
        self.flow()
        for publisher in self.publishers.values():
            publisher.stopping.set()
        until(lambda: not any(each.thread.is_alive()
                              for each in self.publishers.values()),
              "the last publishes are answered")
        self.reach({topic: publisher.acknowledged
                    for topic, publisher in self.publishers.items()})
        return (max(each.longest_pause for each in self.publishers.values()),
                max(each.longest_pause for each in self.subscribers))

    def stop(self) -> None:
        for client in self.clients:
            client.stopping.set()

    def reach(self, counts: dict[str, int]) -> None:
        def arrived() -> bool:
            for each in self.subscribers:
                if each.fault:
                    raise Failure(f"a subscriber of {each.topic} {each.fault}")
                if refusal := self.publishers[each.topic].refusal:
                    raise Failure(f"a publish to {each.topic} got {refusal}")
            return all(each.received >= counts[each.topic]
                       for each in self.subscribers)
        until(arrived, "every subscriber has every event")
