#!/usr/bin/env python3
"""Breaks a cluster under traffic, and measures the longest pause.

Two silos, two gateways and Redis run as processes. A publisher's pause is its
longest wait for an acknowledgement, retries included. A subscriber's is its
longest time between two events, which are published 50 ms apart. A case fails
if an acknowledged event is lost, repeated or out of order.
"""
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

import node_faults
import store_faults
from cluster import Cluster, S
from harness import Lab, arguments, repeat, run_cases, spread, table
from stores import (BehindOneAddress, RedisCluster, SeparatePaths, Store,
                    WithSentinels)
from traffic import Traffic

SECONDS_A_CASE = 50


@dataclass
class Case(Generic[S]):
    about: str
    store: type[S]
    fault: Callable[[Cluster[S]], None]


CASES: dict[str, Case[Any]] = {
    "silo-killed": Case(
        "A silo is killed",
        Store, node_faults.kill_silo),
    "silo-frozen": Case(
        "A silo freezes, is voted out, and wakes",
        Store, node_faults.freeze_silo),
    "silos-killed": Case(
        "Every silo is killed and one starts on another port",
        Store, node_faults.kill_silos),
    "silo-cut-off": Case(
        f"One silo cannot reach Redis for {node_faults.CUT_SECONDS} s",
        SeparatePaths, node_faults.cut_silo_off),
    "gateway-killed": Case(
        "A gateway is killed",
        Store, node_faults.kill_gateway),
    "redis-killed": Case(
        "Redis is killed and restarted 3 s later",
        Store, store_faults.kill_redis),
    "sentinel-failover": Case(
        "Sentinel is asked to fail over",
        WithSentinels, store_faults.fail_over),
    "primary-killed": Case(
        "The primary is killed, is replaced by Sentinel, and comes back",
        WithSentinels, store_faults.kill_primary),
    "primary-frozen": Case(
        "The primary freezes, is replaced by Sentinel, and wakes",
        WithSentinels, store_faults.freeze_primary),
    "roles-swapped": Case(
        "The primary and a replica swap roles behind one address",
        BehindOneAddress, store_faults.swap_roles),
    "cluster-primary-killed": Case(
        "The primary that holds the store in a Redis Cluster is killed",
        RedisCluster, store_faults.kill_cluster_primary),
    "rolling-restart": Case(
        "Every silo and gateway is restarted in turn",
        Store, node_faults.restart_in_turn),
    "saturation": Case(
        "Every core is kept busy; no silo is evicted",
        Store, node_faults.saturate),
}


def measure(case: Case[S], quick: bool) -> tuple[float, float]:
    with Lab() as lab:
        cluster = Cluster(lab, case.store(lab), quick)
        traffic = Traffic([gateway.port for gateway in cluster.gateways])
        lab.cleanup.callback(traffic.stop)
        traffic.start()
        case.fault(cluster)
        return traffic.finish()


def main() -> int:
    given = arguments(__doc__, CASES).parse_args()
    rows = []

    def run(name: str) -> None:
        case = CASES[name]
        pauses = repeat(lambda: measure(case, given.quick), given,
                        SECONDS_A_CASE, most=3)
        sides = [spread(side, " s") for side in zip(*pauses)]
        rows.append([case.about, *sides, str(len(pauses))])

    passed = run_cases(given, CASES, run)
    table("Fault, Publishers' longest pause, Subscribers' longest pause, "
          "Rounds", rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
