#!/usr/bin/env python3
"""Compares the hub, on its default settings, with Nchan.

Servers and Redis share core 0, and topics bench has core 1. The two servers
take turns, and a ratio is the median of the rounds' ratios.
"""
import os
import statistics
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

import chart
from harness import (ROOT, Failure, Lab, Server, arguments, free_port, load,
                     repeat, run_cases, spread, table, version)

SERVER_CORE, GENERATOR_CORE = 0, 1
SECONDS_A_SCENARIO = 45
MODULE = Path("/usr/lib/nginx/modules/ngx_nchan_module.so")


class Scenario(NamedTuple):
    about: str
    unit: str
    figure: str
    on_redis: bool
    subscribers: int
    events: int
    options: str

    @property
    def more_is_better(self) -> bool:
        return self.figure.endswith("perSecond")


class Reading(NamedTuple):
    value: float
    generator_bound: bool


SCENARIOS = {
    "burst": Scenario(
        "1,000 subscribers, flat out", "deliveries/s", "deliveries.perSecond",
        False, 1000, 1000, "--rate max --publishers 16 --warm-up 300ms"),
    "paced": Scenario(
        "1,000 subscribers, 20 events/s", "p99 latency, ms",
        "deliveries.latencyMs.p99",
        False, 1000, 100, "--rate 20 --publishers 1 --warm-up 500ms"),
    "publish": Scenario(
        "1,000 topics on Redis", "publishes/s", "publishes.perSecond",
        True, 1000, 40_000,
        "--rate max --topics 1000 --publishers 64 --warm-up 500ms"),
    "latency": Scenario(
        "one subscriber on Redis", "p50 latency, ms",
        "deliveries.latencyMs.p50",
        True, 1, 1500, "--rate 500 --publishers 1 --warm-up 500ms"),
    "idle": Scenario(
        "15,000 connections", "KiB per connection", "memory",
        False, 15_000, 100,
        "--rate max --topics 100 --publishers 1 --warm-up 0s"),
}


def start_nchan(lab: Lab, on_redis: bool) -> Server:
    port, upstream, store = free_port(), "", ""
    if on_redis:
        address = f"127.0.0.1:{lab.redis().port}"
        upstream = f"upstream redis {{ nchan_redis_server {address}; }}"
        store = "nchan_redis_pass redis;"
    configuration = f"""
        load_module {MODULE};
        daemon off;
        pid nginx.pid;
        worker_processes 1;
        events {{ worker_connections 19000; }}
        http {{
          access_log off;
          keepalive_requests 1000000000;
          nchan_shared_memory_size 1g;
          {upstream}
          server {{
            listen 127.0.0.1:{port} backlog=4096;
            # As many as the hub keeps.
            nchan_message_buffer_length 10000;
            location ~ ^/publish/(?<topic>.+) {{
              nchan_publisher;
              nchan_channel_id $topic;
              {store}
            }}
            location ~ ^/subscribe/(?<topic>.+) {{
              nchan_subscriber eventsource;
              nchan_subscriber_first_message newest;
              nchan_channel_id $topic;
              {store}
            }}
            location = /readyz {{ return 200 ok; }}
          }}
        }}"""
    return lab.start("nginx -p . -e stderr -c nginx.conf".split(), port,
                     files={"nginx.conf": configuration}).ready()


def start_both(lab: Lab, on_redis: bool) -> list[Server]:
    nchan = start_nchan(lab, on_redis)
    hub = lab.node(redis=lab.redis() if on_redis else None).ready()
    return [hub, nchan]


def options(scenario: Scenario, quick: bool) -> str:
    shrink = 10 if quick else 1
    return (f"--subscribers {max(1, scenario.subscribers // shrink)} "
            f"--events {scenario.events // shrink} {scenario.options}")


def speed(server: Server, scenario: Scenario, quick: bool) -> Reading:
    # On Redis, Nchan answers a subscriber before the subscription is in place.
    hold = " --hold 300ms" if scenario.on_redis else ""
    figure = report = load([server], options(scenario, quick) + hold,
                           GENERATOR_CORE)
    for key in scenario.figure.split("."):
        figure = figure[key]
    return Reading(figure, report["generator"]["bottleneck"])


def memory(server: Server, scenario: Scenario, quick: bool) -> Reading:
    load([server], "--subscribers 100 --events 200 --rate max --warm-up 0s",
         GENERATOR_CORE)
    sizes, seconds = [server.memory()], 1 if quick else 5

    def weigh(phase: str) -> None:
        if phase == "Holding":
            time.sleep(seconds)
            sizes.append(server.memory())

    report = load([server], options(scenario, quick)
                  + f" --hold {seconds + 1}s", GENERATOR_CORE, weigh)
    grown = sizes[1] - sizes[0]
    if grown <= 0:
        raise Failure("memory did not grow with the connections")
    return Reading(grown / 1024 / report["connections"]["opened"], False)


def compare(scenario: Scenario, given: Namespace) -> list[list[Reading]]:
    """For each round, the hub's reading and then Nchan's."""
    def on_new_servers() -> list[Reading]:
        # A heap that has already grown would hide the cost of a connection.
        with Lab(SERVER_CORE) as lab:
            return [memory(server, scenario, given.quick)
                    for server in start_both(lab, scenario.on_redis)]

    if scenario.figure == "memory":
        return repeat(on_new_servers, given, 2 * SECONDS_A_SCENARIO, most=3)
    with Lab(SERVER_CORE) as lab:
        servers = start_both(lab, scenario.on_redis)
        for server in [] if given.quick else servers:
            # Long enough for .NET to finish compiling on its one core.
            load([server], "--subscribers 200 --topics 100 --rate max "
                 "--warm-up 0s --hold 300ms --duration "
                 + ("8s" if server is servers[0] else "1s"), GENERATOR_CORE)
        return repeat(lambda: [speed(server, scenario, given.quick)
                               for server in servers],
                      given, SECONDS_A_SCENARIO)


def main() -> int:
    parser = arguments(__doc__, SCENARIOS)
    parser.add_argument(
        "--chart", nargs="?", type=Path, const=ROOT / "docs/performance.svg",
        metavar="FILE", help="draw the ratios. Default: docs/performance.svg")
    given = parser.parse_args()
    if not MODULE.exists():
        sys.exit("Nchan is missing. Install nginx-light libnginx-mod-nchan.")
    if not {SERVER_CORE, GENERATOR_CORE} <= os.sched_getaffinity(0):
        sys.exit("This needs cores 0 and 1. Run it where both are allowed.")
    rows: list[list[str]] = []
    bars: list[chart.Bar] = []

    def run(name: str) -> None:
        scenario = SCENARIOS[name]
        rounds = compare(scenario, given)
        ratios = [hub.value / nchan.value for hub, nchan in rounds]
        gains = [r if scenario.more_is_better else 1 / r for r in ratios]
        rows.append([
            f"`{name}`: {scenario.about}", scenario.unit,
            *(spread(reading.value for reading in side)
              + (" †" if any(each.generator_bound for each in side) else "")
              for side in zip(*rounds)),
            spread(ratios, "×"),
            "Topics" if statistics.median(gains) >= 1 else "Nchan",
            str(len(rounds))])
        title = scenario.unit.removesuffix(", ms").replace("KiB", "memory")
        bars.append(chart.Bar(f"{name}: {title}", scenario.about, gains))

    passed = run_cases(given, SCENARIOS, run, "nginx", "taskset")
    print(f"Nchan runs in one worker of nginx {version('nginx', '-v')}.")
    table("Scenario, Figure, Topics, Nchan, Ratio, Ahead, Rounds", rows)
    if any("†" in cell for row in rows for cell in row):
        print("\n† The generator was the bottleneck in at least one round.")
    if given.chart and passed:
        given.chart.write_text(chart.draw(bars), encoding="utf-8")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
