"""The ways in which versus_nchan.py takes one figure from one server."""
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from contenders import GENERATOR_CORE, Contender
from crowd import Crowd
from harness import Failure, until

# As in topics bench, a generator this busy counts as the bottleneck.
BUSY_SHARE = 0.9
QUIET_SHARE = 0.15
QUIET_WINDOW = 0.2
LONGEST_SETTLING = 3


class Reading(NamedTuple):
    value: float
    generator_bound: bool = False


class Load(NamedTuple):
    """A run of topics bench, which checks every delivery."""

    subscribers: int
    events: int
    options: str

    def run(self, contender: Contender, shrink: int, extra: str = "",
            on_phase: Callable[[str], None] = lambda _: None) -> Any:
        subscribers = max(1, self.subscribers // shrink)
        report = contender.load(
            f"--subscribers {subscribers} --events {self.events // shrink} "
            f"{self.options} {extra}", on_phase)
        if report["connections"]["dropped"]:
            raise Failure("the server dropped streams")
        return report


def settle(contender: Contender) -> None:
    """Lets a server finish its work, so that the next one has the core."""
    deadline = time.monotonic() + LONGEST_SETTLING
    while time.monotonic() < deadline:
        before = contender.cpu_seconds()
        time.sleep(QUIET_WINDOW)
        if contender.cpu_seconds() - before < QUIET_SHARE * QUIET_WINDOW:
            return


def rest(contender: Contender) -> None:
    """The same once its streams have ended, which takes the hub a while."""
    until(lambda: contender.subscriptions() == 0, "it has unsubscribed")
    settle(contender)


class Measure(ABC):
    needs_new_servers = False

    @abstractmethod
    def warm_up(self, contender: Contender) -> None:
        """Loads the server until .NET has finished compiling on its core."""

    @abstractmethod
    def take(self, contender: Contender, shrink: int) -> Reading:
        """Measures once, with the scenario's sizes divided by shrink."""


@dataclass
class Reported(Measure):
    """A figure from the report of topics bench, by its path in the JSON."""

    path: str
    load: Load

    def warm_up(self, contender: Contender) -> None:
        seconds = 8 if contender.needs_jit else 1
        contender.load("--subscribers 200 --topics 100 --rate max "
                       f"--warm-up 0s --hold 300ms --duration {seconds}s")
        # Some code runs only once for each topic, and needs compiling too.
        self.take(contender, shrink=1)

    def take(self, contender: Contender, shrink: int) -> Reading:
        # On Redis, Nchan answers a subscriber before it is subscribed.
        hold = "--hold 300ms" if contender.redis else ""
        figure = report = self.load.run(contender, shrink, hold)
        for key in self.path.split("."):
            figure = figure[key]
        return Reading(figure, report["generator"]["bottleneck"])


@dataclass
class CpuForDelivery(Measure):
    """The server's CPU for each delivery, in microseconds."""

    load: Load

    def warm_up(self, contender: Contender) -> None:
        seconds = 5 if contender.needs_jit else 1
        contender.load("--subscribers 100 --rate 100 --publishers 1 "
                       f"--warm-up 0s --duration {seconds}s")
        # Some code runs only once for each connection.
        self.take(contender, shrink=1)

    def take(self, contender: Contender, shrink: int) -> Reading:
        seconds_at: dict[str, float] = {}

        def note(phase: str) -> None:
            seconds_at[phase] = contender.cpu_seconds()

        report = self.load.run(contender, shrink, on_phase=note)
        used = seconds_at["Finishing"] - seconds_at["Measuring"]
        if used == 0:
            raise Failure("the server used too little CPU to measure")
        # A busy generator reads late, which does not change the server's work.
        return Reading(1e6 * used / report["deliveries"]["received"])


@dataclass
class MemoryForConnection(Measure):
    """What each open stream adds to the server's memory, in KiB."""

    load: Load
    # A heap that has already grown would hide the cost of a connection.
    needs_new_servers = True

    def warm_up(self, contender: Contender) -> None:
        contender.load("--subscribers 100 --events 200 --rate max "
                       "--warm-up 0s --hold 300ms")

    def take(self, contender: Contender, shrink: int) -> Reading:
        before = contender.memory()
        seconds = 3 if shrink == 1 else 1
        sizes = []

        def weigh(phase: str) -> None:
            if phase == "Holding":
                time.sleep(seconds)
                sizes.append(contender.memory())

        hold = f"--hold {1000 * seconds + 500}ms"
        report = self.load.run(contender, shrink, hold, weigh)
        grown = sizes[0] - before
        if grown <= 0:
            raise Failure("memory did not grow with the connections")
        return Reading(grown / 1024 / report["connections"]["opened"])


def connections_a_second(crowd: Crowd, connect: Callable[[], None]) -> Reading:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {GENERATOR_CORE})
    try:
        began = time.monotonic()
        cpu_before = time.process_time()
        connect()
        seconds = time.monotonic() - began
        busy = (time.process_time() - cpu_before) / seconds
    finally:
        os.sched_setaffinity(0, cores)
    return Reading(len(crowd.users) / seconds, busy >= BUSY_SHARE)


def send_each_an_event(crowd: Crowd, contender: Contender) -> None:
    # On Redis, Nchan answers a subscriber before it is subscribed.
    settle(contender)
    crowd.publish()
    crowd.receive()
    crowd.check()


@dataclass
class Connecting(Measure):
    """Connections a second, when every user opens a new topic."""

    users: int
    with_tokens: bool

    def warm_up(self, contender: Contender) -> None:
        for _ in range(2 if contender.needs_jit else 1):
            self.take(contender, shrink=1)

    def take(self, contender: Contender, shrink: int) -> Reading:
        crowd = Crowd(contender.server.port, self.users // shrink,
                      self.with_tokens)
        try:
            reading = connections_a_second(crowd, crowd.arrive)
            send_each_an_event(crowd, contender)
        finally:
            crowd.cut()
        return reading


@dataclass
class Returning(Measure):
    """Connections a second, until every user has the event that they missed.

    The same users return in every round, since meeting them takes longer.
    """

    users: int
    crowds_by_port: dict[int, Crowd] = field(default_factory=dict)

    def warm_up(self, contender: Contender) -> None:
        if contender.needs_jit:
            Returning(self.users // 5).take(contender, shrink=1)

    def take(self, contender: Contender, shrink: int) -> Reading:
        port = contender.server.port
        if port not in self.crowds_by_port:
            self.crowds_by_port[port] = self.meet(contender, shrink)
        crowd = self.crowds_by_port[port]
        rest(contender)
        crowd.publish()
        settle(contender)
        try:
            reading = connections_a_second(crowd, crowd.receive)
            crowd.check()
        finally:
            crowd.cut()
        return reading

    def meet(self, contender: Contender, shrink: int) -> Crowd:
        """Gives every user an id to resume from, and cuts them off."""
        crowd = Crowd(contender.server.port, self.users // shrink,
                      with_tokens=False)
        try:
            crowd.arrive()
            send_each_an_event(crowd, contender)
        finally:
            crowd.cut()
        return crowd
