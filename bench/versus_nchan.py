#!/usr/bin/env python3
"""Compares the hub, on its default settings, with Nchan.

Some scenarios also run SignalR or a bare Kestrel app. Servers and Redis share
core 0, and the load comes from core 1. The servers take turns, and a ratio is
the median of the rounds' ratios.
"""
import os
import statistics
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import chart
from contenders import (GENERATOR_CORE, NCHAN_MODULE, SERVER_CORE, Contender,
                        Starter, start_hub, start_nchan)
from harness import (ROOT, Lab, arguments, repeat, run_cases, spread, table,
                     version)
from measures import Reading, rest
from scenarios import SCENARIOS, Scenario

SECONDS_A_SCENARIO = 45
QUICK_SHRINK = 10


class Result(NamedTuple):
    """Each server's readings, one for each round."""

    name: str
    scenario: Scenario
    hub: Sequence[Reading]
    nchan: Sequence[Reading]
    peer: Sequence[Reading] = ()

    def advantages(self) -> list[float]:
        """Above 1, the hub did better than Nchan."""
        if self.scenario.figure.more_is_better:
            return ratios(self.hub, self.nchan)
        return ratios(self.nchan, self.hub)


def ratios(ones: Sequence[Reading], others: Sequence[Reading]) -> list[float]:
    return [one.value / other.value for one, other in zip(ones, others)]


def compare(scenario: Scenario, given: Namespace) -> list[list[Reading]]:
    """For each round, the readings of the hub, of Nchan and of any peer."""
    measure = scenario.measure
    starters: list[Starter] = [start_hub, start_nchan]
    if scenario.peer:
        starters.append(scenario.peer.start)

    def start_all(lab: Lab) -> list[Contender]:
        contenders = [start(lab, scenario.setup) for start in starters]
        # Without a warm-up, the memory of starting would count as streams'.
        if measure.needs_new_servers or not given.quick:
            for contender in contenders:
                measure.warm_up(contender)
                rest(contender)
        return contenders

    def take_turn(contender: Contender) -> Reading:
        reading = measure.take(contender, QUICK_SHRINK if given.quick else 1)
        rest(contender)
        return reading

    def on_new_servers() -> list[Reading]:
        with Lab(SERVER_CORE) as lab:
            return [take_turn(each) for each in start_all(lab)]

    if measure.needs_new_servers:
        return repeat(on_new_servers, given, 2 * SECONDS_A_SCENARIO, most=3)
    with Lab(SERVER_CORE) as lab:
        contenders = start_all(lab)
        return repeat(lambda: [take_turn(each) for each in contenders],
                      given, SECONDS_A_SCENARIO)


def cell(readings: Sequence[Reading]) -> str:
    figures = spread(reading.value for reading in readings)
    if any(reading.generator_bound for reading in readings):
        return f"{figures} †"
    return figures


def print_tables(results: list[Result]) -> None:
    beside_nchan = []
    beside_peers = []
    for result in results:
        name, scenario, hub, nchan, peer = result
        is_ahead = statistics.median(result.advantages()) >= 1
        beside_nchan.append([
            f"`{name}`: {scenario.about}", scenario.figure.unit,
            cell(hub), cell(nchan), spread(ratios(hub, nchan), "×"),
            "Topics" if is_ahead else "Nchan", str(len(hub))])
        if scenario.peer:
            beside_peers.append([
                f"`{name}`", scenario.figure.unit, scenario.peer.name,
                cell(peer), spread(ratios(hub, peer), "×"),
                spread(ratios(peer, nchan), "×")])
    table("Scenario, Figure, Topics, Nchan, Ratio, Ahead, Rounds",
          beside_nchan)
    table("Scenario, Figure, Peer, Its figure, Topics to peer, Peer to Nchan",
          beside_peers)
    if any("†" in text for row in beside_nchan + beside_peers for text in row):
        print("\n† The generator was the bottleneck in at least one round.")


def draw_chart(results: list[Result], file: Path) -> None:
    bars = [chart.Bar(f"{each.name}: {each.scenario.figure.on_chart}",
                      each.scenario.about, each.advantages())
            for each in results]
    file.write_text(chart.draw(bars), encoding="utf-8")


def peer_projects(cases: Sequence[str]) -> list[str]:
    peers = [scenario.peer for name, scenario in SCENARIOS.items()
             if name in cases or not cases]
    return sorted({f"bench/peers/{peer.project}" for peer in peers if peer})


def main() -> int:
    parser = arguments(__doc__, SCENARIOS)
    parser.add_argument(
        "--chart", nargs="?", type=Path, const=ROOT / "docs/performance.svg",
        metavar="FILE", help="draw the ratios. Default: docs/performance.svg")
    given = parser.parse_args()
    if not NCHAN_MODULE.exists():
        sys.exit("Nchan is missing. Install nginx-light libnginx-mod-nchan.")
    if not {SERVER_CORE, GENERATOR_CORE} <= os.sched_getaffinity(0):
        sys.exit("This needs cores 0 and 1. Run it where both are allowed.")
    results: list[Result] = []

    def run(name: str) -> None:
        rounds = compare(SCENARIOS[name], given)
        results.append(Result(name, SCENARIOS[name], *zip(*rounds)))

    passed = run_cases(given, SCENARIOS, run, "nginx", "openssl", "taskset",
                       projects=peer_projects(given.cases))
    print(f"Nchan runs in one worker of nginx {version('nginx', '-v')}.")
    print_tables(results)
    if given.chart and passed:
        draw_chart(results, given.chart)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
