#!/usr/bin/env python3
"""Measures what presence costs, on one node with Redis.

Every user has a token of their own, whose name is copied to the member.
"""
import asyncio
import gc
import json
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from harness import (Failure, Lab, Server, arguments, repeat, run_cases,
                     spread, table)
from tokens import KEY, token

TRACKING = {"Presence__Topics": "rooms/*", "Presence__Claims": "name",
            "Presence__Log": "log"}
PATIENCE = 120
SECONDS_A_CASE = 60


class Arrival(NamedTuple):
    connected: float
    listed_after: float


class Idle(NamedTuple):
    kibibytes: float
    percent_of_core: float


def user_tokens(count: int) -> list[str]:
    return [token(sub=f"user-{n:06}", name=f"Member number {n}")
            for n in range(count)]


async def read_chunk(reader: asyncio.StreamReader) -> bytes:
    size = int(await reader.readuntil(b"\r\n"), 16)
    if size == 0:
        raise Failure("the hub ended a stream")
    return (await reader.readexactly(size + 2))[:-2]


async def subscribe(hub: Server, target: str, bearer: str,
                    streams: ExitStack) -> asyncio.StreamReader:
    reader, writer = await asyncio.open_connection("127.0.0.1", hub.port)
    # This also keeps the writer, which would close the stream when collected.
    streams.callback(lambda: writer.transport.abort())
    writer.write(f"GET /subscribe/{target} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                 f"Authorization: Bearer {bearer}\r\n\r\n".encode())
    head = await reader.readuntil(b"\r\n\r\n")
    if b" 200 " not in head or b"topics.open" not in await read_chunk(reader):
        raise Failure(f"{target} did not open: {head!r}")
    return reader


async def arrive(hub: Server, tokens: Sequence[str],
                 topic_of: Callable[[int], str], streams: ExitStack) -> None:
    # More at once would overflow the backlog, and time TCP's retries.
    gate = asyncio.Semaphore(256)

    async def one(number: int) -> None:
        async with gate:
            await subscribe(hub, topic_of(number), tokens[number], streams)

    await asyncio.gather(*map(one, range(len(tokens))))


async def watch(reader: asyncio.StreamReader,
                count: int) -> tuple[bytes, float]:
    """Reads until so many have joined. Parsing now would set the pace."""
    text, joined, counted = bytearray(), 0, 0
    while joined < count:
        text += await read_chunk(reader)
        whole = text.rfind(b"\n") + 1
        joined += text.count(b'{"user":', counted, whole)
        counted = whole
    return bytes(text[:counted]), time.monotonic()


def members_in(text: bytes) -> set[str]:
    """Applies the notices as a page would."""
    members: set[str] = set()
    for line in text.splitlines():
        if line.startswith(b'data: {"topic"'):
            notice = json.loads(line.removeprefix(b"data: "))
            if notice["reset"]:
                members.clear()
            members.update(each["user"] for each in notice["joined"])
            members.difference_update(notice["left"])
    return members


async def arrival(hub: Server, members: int, watchers: int) -> Arrival:
    tokens = user_tokens(members)
    with ExitStack() as streams:
        readers = [await subscribe(hub, "rooms/1?presence=true", token(),
                                   streams) for _ in range(watchers)]
        watching = asyncio.gather(*(watch(each, members) for each in readers))
        began = time.monotonic()
        await arrive(hub, tokens, lambda _: "rooms/1", streams)
        connected = time.monotonic()
        async with asyncio.timeout(PATIENCE):
            watched = await watching
    if any(len(members_in(text)) != members for text, _ in watched):
        raise Failure("a watcher's list is wrong")
    whole = max(moment for _, moment in watched)
    return Arrival(connected - began, max(0, whole - connected))


def check_all_open(hub: Server, count: int) -> None:
    metrics = hub.request(f"/metrics?access_token={token(scope='metrics')}")
    if not re.search(rf"^topics_streams\S* {count}\b", metrics.decode(),
                     re.MULTILINE):
        raise Failure(f"the hub does not hold all {count} streams")


async def idle(hub: Server, users: int, topic_of: Callable[[int], str],
               seconds: float) -> Idle:
    tokens, before = user_tokens(users), hub.memory()
    with ExitStack() as streams:
        await arrive(hub, tokens, topic_of, streams)
        # Lets the compiler and the collector finish what the arrival began.
        await asyncio.sleep(seconds)
        used = hub.cpu_seconds()
        await asyncio.sleep(seconds)
        used = hub.cpu_seconds() - used
        added = hub.memory() - before
        check_all_open(hub, users)
    return Idle(added / users / 1024, 100 * used / seconds)


def start(lab: Lab, tracking: bool) -> Server:
    settings = TRACKING if tracking else {}
    return lab.node("Cli", lab.redis(), Auth__Key=KEY, **settings).ready()


def main() -> bool:
    cases = ["arrival", "idle"]
    given = arguments(__doc__, cases).parse_args()
    # Collecting among so many connections would slow the clients.
    gc.disable()
    scale = 10 if given.quick else 1

    def measure_arrival() -> Arrival:
        with Lab() as lab:
            hub = start(lab, tracking=True)
            return asyncio.run(arrival(hub, 10_000 // scale, 100))

    def measure_idle(topic_of: Callable[[int], str], tracking: bool) -> Idle:
        with Lab() as lab:
            hub = start(lab, tracking)
            return asyncio.run(
                idle(hub, 15_000 // scale, topic_of, 30 / scale))

    def idle_rows(name: str,
                  topic_of: Callable[[int], str]) -> list[list[str]]:
        rounds = repeat(lambda: (measure_idle(topic_of, tracking=False),
                                 measure_idle(topic_of, tracking=True)),
                        given, SECONDS_A_CASE)
        return [[f"{name}, {label}", spread(each.kibibytes for each in runs),
                 spread(each.percent_of_core for each in runs)]
                for label, runs in zip(["untracked", "tracked"], zip(*rounds))]

    def run(case: str) -> None:
        if case == "arrival":
            runs = repeat(measure_arrival, given, SECONDS_A_CASE)
            table("Seconds until all are connected, "
                  "Seconds more until every list is right",
                  [[spread(each.connected for each in runs),
                    spread(each.listed_after for each in runs)]])
        else:
            table("Users are on, KiB for each, Percent of a core",
                  idle_rows("One topic", lambda _: "rooms/1")
                  + idle_rows("A topic each", lambda n: f"rooms/{n}"))

    return run_cases(given, cases, run)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
