"""What faults.py does to silos and gateways."""
import os
import signal
import sys
import time

from cluster import ACTIVE, DEAD, Cluster
from harness import Failure, Lab, until
from stores import SeparatePaths, Store

# Longer than the 15 s for which a partition may pause the hub, so a silo that
# kept its topics all the while would show in the figures.
CUT_SECONDS = 20


def kill_silo(cluster: Cluster[Store]) -> None:
    cluster.busiest_silo().stop()


def freeze_silo(cluster: Cluster[Store]) -> None:
    silo = cluster.busiest_silo()
    silo.process.send_signal(signal.SIGSTOP)
    until(lambda: DEAD in cluster.statuses(), "the silo is voted out")
    silo.process.send_signal(signal.SIGCONT)
    until(lambda: silo.process.poll() is not None, "the woken silo exits")
    # As its supervisor would.
    silo.start().ready()


def kill_silos(cluster: Cluster[Store]) -> None:
    for silo in cluster.silos:
        silo.stop()
    cluster.start_node("Silo").ready()


def cut_silo_off(cluster: Cluster[SeparatePaths]) -> None:
    silo = cluster.busiest_silo()
    path = cluster.store.path_of(silo)
    path.go_silent()
    end = time.monotonic() + CUT_SECONDS
    while time.monotonic() < end:
        time.sleep(0.1)
        if silo.process.poll() is not None:
            # As its supervisor would.
            silo.start()
    path.resume()
    silo.ready()


def kill_gateway(cluster: Cluster[Store]) -> None:
    cluster.gateways[0].stop()


def restart_in_turn(cluster: Cluster[Store]) -> None:
    for node in cluster.silos + cluster.gateways:
        node.stop(signal.SIGTERM)
        if node.process.returncode != 0:
            raise Failure(f"SIGTERM gave exit code {node.process.returncode}")
        node.start().ready()


def saturate(cluster: Cluster[Store]) -> None:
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
