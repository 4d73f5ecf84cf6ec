#!/usr/bin/env python3
"""Breaks a cluster under traffic, and measures the longest pause.

Two silos, two gateways and Redis run as processes. A publisher's pause is its
longest wait for an acknowledgement, retries included. A subscriber's is its
longest time between two events, which are published 50 ms apart. A case fails
if an acknowledged event is lost, repeated or out of order.
"""
import json
import os
import signal
import sys
import time
from collections.abc import Callable

from harness import (Failure, Lab, Server, arguments, repeat, run_cases,
                     spread, table, until)
from traffic import Traffic

SECONDS_A_CASE = 50
# Values of Orleans' SiloStatus.
ACTIVE, DEAD = 3, 6


class Cluster:
    def __init__(self, lab: Lab, quick: bool) -> None:
        self.lab, self.quick = lab, quick
        # With everysec, a Redis that is killed may lose what it acknowledged.
        self.redis = lab.redis(fsync="always")
        self.silos = [lab.node("Silo", self.redis).ready() for _ in range(2)]
        self.gateways = [lab.node("Gateway", self.redis) for _ in range(2)]
        for gateway in self.gateways:
            gateway.ready()

    def busiest_silo(self) -> Server:
        """A fault in a silo that owns no topic would show nothing."""
        silo = max(self.silos, key=lambda each: each.metric("topics_grains"))
        if not silo.metric("topics_grains"):
            raise Failure("no silo reports a topic")
        return silo

    def statuses(self) -> list[int]:
        """Of each silo in Orleans' membership table."""
        key = self.redis.redis("keys", "*members*")
        rows = self.redis.redis("hvals", key).splitlines()
        entries = [json.loads(row) for row in rows if row.startswith("{")]
        if not entries:
            raise Failure("Redis holds no membership table")
        return [entry["Status"] for entry in entries]


def kill_silo(cluster: Cluster) -> None:
    cluster.busiest_silo().stop()


def freeze_silo(cluster: Cluster) -> None:
    silo = cluster.busiest_silo()
    silo.process.send_signal(signal.SIGSTOP)
    until(lambda: DEAD in cluster.statuses(), "the silo is voted out")
    silo.process.send_signal(signal.SIGCONT)
    until(lambda: silo.process.poll() is not None, "the woken silo exits")
    # As its supervisor would.
    silo.start().ready()


def kill_silos(cluster: Cluster) -> None:
    for silo in cluster.silos:
        silo.stop()
    cluster.lab.node("Silo", cluster.redis).ready()


def kill_gateway(cluster: Cluster) -> None:
    cluster.gateways[0].stop()


def kill_redis(cluster: Cluster) -> None:
    cluster.redis.stop()
    time.sleep(3)
    cluster.redis.start().ready()


def restart_in_turn(cluster: Cluster) -> None:
    for node in cluster.silos + cluster.gateways:
        node.stop(signal.SIGTERM)
        if node.process.returncode != 0:
            raise Failure(f"SIGTERM gave exit code {node.process.returncode}")
        node.start().ready()


def saturate(cluster: Cluster) -> None:
    def check() -> None:
        if any(silo.process.poll() is not None for silo in cluster.silos):
            raise Failure("a busy silo exited")
        if (statuses := cluster.statuses()) != [ACTIVE, ACTIVE]:
            raise Failure(f"a busy silo was evicted: {statuses}")

    with Lab() as hogs:
        for _ in range(2 * len(os.sched_getaffinity(0))):
            hogs.start([sys.executable, "-c", "while True: pass"])
        end = time.monotonic() + (5 if cluster.quick else 120)
        while time.monotonic() < end:
            time.sleep(1)
            check()


CASES: dict[str, tuple[Callable[[Cluster], None], str]] = {
    "silo-killed": (kill_silo, "A silo is killed"),
    "silo-frozen": (freeze_silo, "A silo freezes, is voted out, and wakes"),
    "silos-killed": (kill_silos,
                     "Every silo is killed and one starts on another port"),
    "gateway-killed": (kill_gateway, "A gateway is killed"),
    "redis-killed": (kill_redis, "Redis is killed and restarted 3 s later"),
    "rolling-restart": (restart_in_turn,
                        "Every silo and gateway is restarted in turn"),
    "saturation": (saturate, "Every core is kept busy; no silo is evicted"),
}


def measure(fault: Callable[[Cluster], None],
            quick: bool) -> tuple[float, float]:
    with Lab() as lab:
        cluster = Cluster(lab, quick)
        traffic = Traffic([gateway.port for gateway in cluster.gateways])
        lab.cleanup.callback(traffic.stop)
        traffic.start()
        fault(cluster)
        return traffic.finish()


def main() -> int:
    given = arguments(__doc__, CASES).parse_args()
    rows = []

    def run(name: str) -> None:
        fault, about = CASES[name]
        pauses = repeat(lambda: measure(fault, given.quick), given,
                        SECONDS_A_CASE, most=3)
        rows.append([about, *(spread(side, " s") for side in zip(*pauses)),
                     str(len(pauses))])

    passed = run_cases(given, CASES, run)
    table("Fault, Publishers' longest pause, Subscribers' longest pause, "
          "Rounds", rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
