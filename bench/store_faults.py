"""What faults.py does to Redis.

Where a deposed primary lives on, the fault lasts until it follows the new one.
That is when it drops whatever only it held, so a loss cannot go unseen.
"""
import signal
import time

from cluster import Cluster
from stores import (BehindOneAddress, RedisCluster, Store, WithSentinels,
                    await_replicas)


def kill_redis(cluster: Cluster[Store]) -> None:
    redis = cluster.store.primary()
    redis.stop()
    time.sleep(3)
    redis.start().ready()


def fail_over(cluster: Cluster[WithSentinels]) -> None:
    store = cluster.store
    deposed = store.primary()
    store.ask_for_failover()
    store.await_successor(deposed)
    await_replicas(store.primary())


def kill_primary(cluster: Cluster[WithSentinels]) -> None:
    store = cluster.store
    deposed = store.primary()
    deposed.stop()
    store.await_successor(deposed)
    # It starts as a primary, and takes writes until Sentinel corrects it.
    deposed.start().ready()
    await_replicas(store.primary())


def freeze_primary(cluster: Cluster[WithSentinels]) -> None:
    store = cluster.store
    deposed = store.primary()
    deposed.process.send_signal(signal.SIGSTOP)
    store.await_successor(deposed)
    deposed.process.send_signal(signal.SIGCONT)
    await_replicas(store.primary())


def swap_roles(cluster: Cluster[BehindOneAddress]) -> None:
    store = cluster.store
    deposed, promoted, other = store.servers
    promoted.redis("replicaof", "no", "one")
    # The hub's open connections still lead to the deposed primary.
    store.forwarder.target = promoted
    for server in (other, deposed):
        server.redis("replicaof", "127.0.0.1", str(promoted.port))
    await_replicas(promoted)


def kill_cluster_primary(cluster: Cluster[RedisCluster]) -> None:
    cluster.store.primary().stop()
