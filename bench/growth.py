#!/usr/bin/env python3
"""Measures how the hub's time and memory grow with its work.

Every round has a new hub, on the embedded store unless the row names Redis.
Memory is what the work added to the hub's proportional set size.
"""
import json
import os
import random
import signal
import sqlite3
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, TypeVar

import replay
from harness import (Failure, Lab, Server, arguments, load, number, repeat,
                     run_cases, spread, table)

T = TypeVar("T")
SECONDS_A_CASE = 35
# In seconds. Checking 5 GB with a cold page cache took 76.
LONGEST_CHECK = 600
MIB = 2**20
FLAT_OUT = "--rate max --warm-up 0s"
Figures = dict[str, float]


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


# Small work fits in the heap's slack, and a ratio to nearly nothing is noise.
NOISE = Cost(seconds=0, mebibytes=2)


def publish(hub: Server, events: Sequence[tuple[str, str]]) -> list[str]:
    """Publishes pairs of topic and data in batches, and returns their ids."""
    ids = []
    for start in range(0, len(events), 1000):
        batch = [{"topic": topic, "data": data}
                 for topic, data in events[start:start + 1000]]
        reply = hub.request("/publish", json.dumps(batch).encode())
        ids += [item["id"] for item in json.loads(reply)]
    return ids


def warm(hub: Server) -> Server:
    """So that the smaller size does not pay for loading the code."""
    load([hub.ready()], f"--subscribers 50 --events 500 {FLAT_OUT}")
    publish(hub, [(f"warm/{n % 100}", "x") for n in range(1000)])
    last = publish(hub, [("warm/replay", "x")] * 100)[-1]
    replay.read_all(hub.port, [("warm/replay?since=all", 100)], last)
    return hub


def restart(hub: Server) -> Server:
    hub.stop(signal.SIGTERM)
    return hub.start().ready()


def cost(hub: Server, work: Callable[[], object]) -> Cost:
    before, began = hub.memory(), time.monotonic()
    work()
    return Cost(time.monotonic() - began, (hub.memory() - before) / MIB)


def subscribers(lab: Lab, count: int) -> Cost:
    hub = warm(lab.node())
    before, sizes = hub.memory(), []

    def weigh(phase: str) -> None:
        if phase == "Measuring":
            sizes.append(hub.memory())

    report = load([hub], f"--subscribers {count} --events 100 {FLAT_OUT}",
                  on_phase=weigh)
    return Cost(report["connections"]["seconds"] + report["seconds"],
                (max(*sizes, hub.memory()) - before) / MIB)


def topics(lab: Lab, count: int) -> Cost:
    hub = warm(lab.node())
    events = [(f"many/{n}", "x" * 128) for n in range(count)]
    return cost(hub, lambda: publish(hub, events))


def replayed(lab: Lab, count: int) -> Cost:
    hub = lab.node(Retention__MaxEvents=100_000).ready()
    last = publish(hub, [("past", "x" * 128)] * count)[-1]
    warm(restart(hub))
    return cost(hub, lambda: replay.read_all(
        hub.port, [("past?since=all", count)], last))


def event_size(lab: Lab, size: int) -> Cost:
    hub = warm(lab.node())
    before = hub.memory()
    report = load([hub], f"--subscribers 50 --events 2000 --size {size} "
                  + FLAT_OUT)
    return Cost(report["seconds"], (hub.memory() - before) / MIB)


def idle(lab: Lab, shrink: int) -> Figures:
    hub, count = warm(lab.node()), 15_000 // shrink
    # A window spans one heartbeat of every stream. By the second, the JIT
    # compiler has finished with the code that runs once a second.
    window = 15 / shrink
    pauses = {"at first": 10 / shrink, "a minute later": 45 / shrink}
    figures = {}

    def watch(phase: str) -> None:
        if phase != "Holding":
            return
        for when, pause in pauses.items():
            time.sleep(pause)
            before = hub.cpu_seconds()
            time.sleep(window)
            share = 100 * (hub.cpu_seconds() - before) / window
            if hub.metric("topics_subscriptions") < count:
                raise Failure("the topics were not all subscribed")
            figures[f"Idle with {count:,} subscribed topics, {when}, "
                    "% of a core"] = share

    hold = sum(pause + window for pause in pauses.values()) + 5
    load([hub], f"--subscribers {count} --topics {count} --events 1 "
         f"--hold {hold}s {FLAT_OUT}", on_phase=watch)
    return figures


def resume(lab: Lab, shrink: int) -> Figures:
    hub, count = lab.node().ready(), 10_000 // shrink
    ids = publish(hub, [("storm", str(n)) for n in range(count)])
    clients = [(f"storm?lastEventId={last}", count - 1 - index)
               for index, last in enumerate(ids)]
    random.Random(1).shuffle(clients)
    restart(hub)
    processor = hub.cpu_seconds()
    spent = cost(hub, lambda: replay.read_all(hub.port, clients, ids[-1]))
    about = f"{count:,} clients resume from as many positions after a restart"
    return {f"{about}, store reads": hub.metric("topics_store_reads_total"),
            f"{about}, s": spent.seconds,
            f"{about}, s of the hub's CPU": hub.cpu_seconds() - processor,
            f"{about}, MiB": spent.mebibytes}


def start(lab: Lab, _: int) -> Figures:
    began = time.monotonic()
    lab.node().ready()
    return {"`topics serve` from start to ready, s": time.monotonic() - began}


def fill(database: Path, size: int) -> None:
    """Copies the stored topic "seed" until the file has that many bytes.

    Publishing as much would take many minutes.
    """
    with closing(sqlite3.connect(database, isolation_level=None)) as store:
        store.executescript("PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF")
        while (length := database.stat().st_size) < size:
            store.executescript(f"""
                INSERT INTO topics
                SELECT 'copy/{length:012}', version, head, listed, due
                FROM topics WHERE name = 'seed';
                INSERT INTO events
                SELECT 'copy/{length:012}', time, sequence, stamp,
                       previous_stamp, name, retry, data
                FROM events WHERE topic = 'seed'""")


def uncache(path: Path) -> None:
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def large_start(lab: Lab, shrink: int) -> Figures:
    hub, size, figures = lab.node().ready(), 5 * 10**9 // shrink, {}
    database = hub.folder / "topics-data/topics.db"
    publish(hub, [("seed", "x" * 900)] * 10_000)
    hub.stop(signal.SIGTERM)
    fill(database, size)
    hub.start().ready(LONGEST_CHECK)
    for cache in ("warm", "cold"):
        for stop, how in (("kill", signal.SIGKILL),
                          ("clean stop", signal.SIGTERM)):
            last = publish(hub, [("latest", "x")])[0]
            hub.stop(how)
            if cache == "cold":
                uncache(database)
            began = time.monotonic()
            hub.start().ready(LONGEST_CHECK)
            figures[f"Start on {size / 10**9:g} GB after a {stop}, "
                    f"{cache} page cache, s"] = time.monotonic() - began
            if json.loads(hub.request("/topics/latest"))["lastId"] != last:
                raise Failure(f"an event was lost in a {stop}")
    return figures


def pushes(lab: Lab, shrink: int) -> Figures:
    redis, figures = lab.redis(), {}
    silo = lab.node("Silo", redis).ready()
    gateways = [lab.node("Gateway", redis) for _ in range(2)]
    load([each.ready() for each in gateways], f"--events 100 {FLAT_OUT}")
    for count in (1, 2):
        for streams in (10, 1000 // shrink):
            before = silo.metric("topics_pushes_total")
            # Slow enough that no two events share a push.
            load(gateways[:count], f"--subscribers {streams} --events 20 "
                 "--rate 10 --publishers 1 --warm-up 0s")
            figures[f"Pushes per event, {count} gateway{'s' * (count - 1)} "
                    f"holding {streams:,} streams"] = (
                silo.metric("topics_pushes_total") - before) / 20
    return figures


def upload(lab: Lab, shrink: int) -> Figures:
    count, figures = 100_000 // shrink, {}
    lines = b"".join(b"line %d\n" % n for n in range(count))
    for store, redis in (("SQLite", None), ("Redis", lab.redis())):
        hub = lab.node(redis=redis).ready()
        hub.request("/publish/warm?split=lines", b"x\n" * 1000)
        began = time.monotonic()
        reply = json.loads(hub.request("/publish/log?split=lines", lines))
        figures[f"{count:,} short lines in one upload on {store}, s"] = (
            time.monotonic() - began)
        hub.stop()
        if reply["count"] != count:
            raise Failure(f"{store} stored {reply['count']} of {count} lines")
    return figures


DIMENSIONS = {
    "subscribers": (subscribers, 1500,
                    "Subscribers of a topic: connect, then get 100 events"),
    "topics": (topics, 10_000, "Topics: one event to each, in batches"),
    "replay": (replayed, 10_000, "Events replayed from the store"),
    "size": (event_size, 1024,
             "Bytes in an event: 2,000 events to 50 subscribers"),
}
SINGLES = {"idle": idle, "resume": resume, "start": start,
           "large-start": large_start, "pushes": pushes, "upload": upload}


def factor(small: Sequence[float], large: Sequence[float],
           noise: float) -> str:
    base = statistics.median(small)
    if base <= noise:
        return "–"
    return number(statistics.median(large) / base) + "×"


def main() -> int:
    cases = [*DIMENSIONS, *SINGLES]
    given = arguments(__doc__, cases).parse_args()
    shrink = 10 if given.quick else 1
    grown: list[list[object]] = []
    others: list[list[object]] = []

    def alone(measure: Callable[[Lab, int], T], size: int) -> T:
        with Lab() as lab:
            return measure(lab, size)

    def run(name: str) -> None:
        if name in SINGLES:
            rounds = repeat(lambda: alone(SINGLES[name], shrink), given,
                            SECONDS_A_CASE, most=5 if name == "start" else 3)
            others.extend([about, spread(each[about] for each in rounds),
                           len(rounds)] for about in rounds[0])
            return
        measure, size, about = DIMENSIONS[name]
        sizes = size // shrink, size // shrink * 10
        pairs = repeat(lambda: [alone(measure, each) for each in sizes],
                       given, SECONDS_A_CASE + 10, most=3)
        row: list[object] = [about, f"{sizes[0]:,} and {sizes[1]:,}"]
        for field, noise in enumerate(NOISE):
            small, large = zip(*((a[field], b[field]) for a, b in pairs))
            row += [spread(small), spread(large), factor(small, large, noise)]
        grown.append([*row, len(pairs)])

    passed = run_cases(given, cases, run)
    table("Work, Sizes, Seconds at 1×, At 10×, Growth, MiB at 1×, At 10×, "
          "Growth, Rounds", grown)
    table("Measurement, Result, Rounds", others)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
