"""The loads that versus_nchan.py puts on each server."""
from typing import NamedTuple

from contenders import BARE_KESTREL, SIGNALR, Peer, Setup
from measures import (Connecting, CpuForDelivery, Load, Measure,
                      MemoryForConnection, Reported, Returning)


class Figure(NamedTuple):
    unit: str
    on_chart: str
    more_is_better: bool


class Scenario(NamedTuple):
    about: str
    figure: Figure
    measure: Measure
    setup: Setup = Setup()
    peer: Peer | None = None


DELIVERIES = Figure("deliveries/s", "deliveries/s", more_is_better=True)
PUBLISHES = Figure("publishes/s", "publishes/s", more_is_better=True)
CONNECTIONS = Figure("connections/s", "connections/s", more_is_better=True)
P50 = Figure("p50 latency, ms", "p50 latency", more_is_better=False)
P99 = Figure("p99 latency, ms", "p99 latency", more_is_better=False)
MEMORY = Figure("KiB per connection", "memory", more_is_better=False)
CPU = Figure("µs of CPU per delivery", "CPU per delivery",
             more_is_better=False)

SCENARIOS = {
    "burst": Scenario(
        "1,000 subscribers, flat out", DELIVERIES,
        Reported("deliveries.perSecond", Load(
            subscribers=1000, events=1000,
            options="--rate max --publishers 16 --warm-up 300ms")),
        peer=SIGNALR),
    "paced": Scenario(
        "1,000 subscribers, 20 events/s", P99,
        Reported("deliveries.latencyMs.p99", Load(
            subscribers=1000, events=100,
            options="--rate 20 --publishers 1 --warm-up 500ms")),
        peer=SIGNALR),
    "publish": Scenario(
        "1,000 topics on Redis", PUBLISHES,
        Reported("publishes.perSecond", Load(
            subscribers=1000, events=40_000,
            options="--rate max --topics 1000 --publishers 64 "
                    "--warm-up 500ms")),
        Setup(redis=True)),
    "latency": Scenario(
        "one subscriber on Redis", P50,
        Reported("deliveries.latencyMs.p50", Load(
            subscribers=1, events=1500,
            options="--rate 500 --publishers 1 --warm-up 500ms")),
        Setup(redis=True)),
    "idle": Scenario(
        "15,000 connections", MEMORY,
        MemoryForConnection(Load(
            subscribers=15_000, events=100,
            options="--rate max --topics 100 --publishers 1 --warm-up 0s"))),
    "private": Scenario(
        "15,000 users with a topic each, on Redis", MEMORY,
        MemoryForConnection(Load(
            subscribers=15_000, events=1500,
            options="--rate max --topics 15000 --warm-up 0s")),
        Setup(redis=True)),
    "connect": Scenario(
        "5,000 users open a topic each, on Redis", CONNECTIONS,
        Connecting(users=5000, with_tokens=False),
        Setup(redis=True)),
    "connect-tokens": Scenario(
        "the same with tokens, which Nchan ignores", CONNECTIONS,
        Connecting(users=5000, with_tokens=True),
        Setup(redis=True, tokens=True)),
    "return": Scenario(
        "15,000 users resume at once, on Redis", CONNECTIONS,
        Returning(users=15_000),
        Setup(redis=True)),
    "wide": Scenario(
        "200 streams of the same 50 topics", DELIVERIES,
        Reported("deliveries.perSecond", Load(
            subscribers=200, events=2000,
            options="--list --topics 50 --rate max --publishers 50 "
                    "--warm-up 300ms"))),
    "h2": Scenario(
        "1,000 HTTP/2 connections, 20 events/s", CPU,
        CpuForDelivery(Load(
            subscribers=1000, events=60,
            options="--rate 20 --publishers 1 --warm-up 500ms")),
        Setup(tls=True), BARE_KESTREL),
    "h2-idle": Scenario(
        "4,000 HTTP/2 connections", MEMORY,
        MemoryForConnection(Load(
            subscribers=4000, events=10,
            options="--rate max --publishers 1 --warm-up 0s")),
        Setup(tls=True), BARE_KESTREL),
}
