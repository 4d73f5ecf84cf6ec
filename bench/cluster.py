"""The hub that faults.py breaks: two silos and two gateways on a store."""
import json
from typing import Generic, TypeVar

from harness import Failure, Lab, Server
from stores import Store

S = TypeVar("S", bound=Store)
# Values of Orleans' SiloStatus.
ACTIVE = 3
DEAD = 6


class Cluster(Generic[S]):
    def __init__(self, lab: Lab, store: S, quick: bool) -> None:
        self.lab = lab
        self.store = store
        self.quick = quick
        self.silos = [self.start_node("Silo").ready() for _ in range(2)]
        self.gateways = [self.start_node("Gateway") for _ in range(2)]
        for gateway in self.gateways:
            gateway.ready()

    def start_node(self, project: str) -> Server:
        return self.lab.node(project, self.store.setting())

    def busiest_silo(self) -> Server:
        """A fault in a silo that owns no topic would show nothing."""
        silo = max(self.silos, key=lambda each: each.metric("topics_grains"))
        if not silo.metric("topics_grains"):
            raise Failure("no silo reports a topic")
        return silo

    def statuses(self) -> list[int]:
        """Of each silo in Orleans' membership table."""
        primary = self.store.primary()
        key = primary.redis("keys", "*members*")
        rows = primary.redis("hvals", key).splitlines()
        entries = [json.loads(row) for row in rows if row.startswith("{")]
        if not entries:
            raise Failure("Redis holds no membership table")
        return [entry["Status"] for entry in entries]
