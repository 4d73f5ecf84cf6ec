"""Starts the hub and the servers that versus_nchan.py compares it with."""
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from harness import ROOT, Lab, Server, free_port, pinned, program, run_tester
from tokens import KEY, token

SERVER_CORE, GENERATOR_CORE = 0, 1
NCHAN_MODULE = Path("/usr/lib/nginx/modules/ngx_nchan_module.so")


class Setup(NamedTuple):
    """What a scenario asks of every server."""

    redis: bool = False
    tls: bool = False
    tokens: bool = False


class Tls(NamedTuple):
    """A second port for a server, and a file with its certificate and key."""

    port: int
    pem: Path

    @property
    def url(self) -> str:
        return f"https://127.0.0.1:{self.port}"


@dataclass
class Contender:
    """A running server. Its costs include those of its Redis."""

    server: Server
    redis: Server | None
    tls: Tls | None = None
    needs_jit: bool = True
    # Only the hub tells to how many topics it is still subscribed.
    subscriptions: Callable[[], float] = lambda: 0
    tester: list[str] = field(default_factory=lambda: program("Cli"))

    def parts(self) -> list[Server]:
        return [self.server, self.redis] if self.redis else [self.server]

    def memory(self) -> int:
        return sum(part.memory() for part in self.parts())

    def cpu_seconds(self) -> float:
        return sum(part.cpu_seconds() for part in self.parts())

    def load(self, options: str,
             on_phase: Callable[[str], None] = lambda _: None) -> Any:
        """Runs topics bench, over HTTP/2 if the server has TLS."""
        tester = [*pinned(GENERATOR_CORE), *self.tester]
        where = f"--url {self.server.url}"
        trust = {}
        if self.tls:
            where = f"--url {self.tls.url} --http2"
            trust["SSL_CERT_FILE"] = str(self.tls.pem)
        return run_tester(tester, f"{where} {options}", on_phase, trust)


Starter = Callable[[Lab, Setup], Contender]


class Peer(NamedTuple):
    """A server beside Nchan, which is built from a folder of bench/peers."""

    name: str
    project: str
    start: Starter


def peer_program(project: str) -> list[str]:
    built = ROOT / f"artifacts/bin/{project}/release/{project}.dll"
    return ["dotnet", str(built)]


def prepare_tls(lab: Lab) -> Tls:
    pem = lab.folder() / "loopback.pem"
    subprocess.run(
        ["openssl", "req", "-x509", "-nodes", "-newkey", "ec",
         "-pkeyopt", "ec_paramgen_curve:P-256", "-subj", "/CN=127.0.0.1",
         "-addext", "subjectAltName=IP:127.0.0.1",
         "-keyout", pem, "-out", pem],
        check=True, capture_output=True, timeout=30)
    return Tls(free_port(), pem)


def kestrel_options(port: int, tls: Tls | None) -> list[str]:
    plain = f"http://127.0.0.1:{port}"
    if not tls:
        return [f"--urls={plain}"]
    return [f"--urls={plain};{tls.url}",
            f"--Kestrel:Certificates:Default:Path={tls.pem}",
            f"--Kestrel:Certificates:Default:KeyPath={tls.pem}"]


def start_hub(lab: Lab, setup: Setup) -> Contender:
    redis = lab.redis() if setup.redis else None
    tls = prepare_tls(lab) if setup.tls else None
    port = free_port()
    settings = {}
    if redis:
        settings["Topics__Redis"] = redis.address
        settings["Topics__Cluster__SiloPort"] = str(free_port())
        settings["Topics__Cluster__GatewayPort"] = str(free_port())
    if setup.tokens:
        settings["Topics__Auth__Key"] = KEY
    command = [*program("Cli"), "serve", *kestrel_options(port, tls)]
    hub = lab.start(command, port, settings).ready()

    def subscriptions() -> float:
        return hub.metric("topics_subscriptions", token(scope="metrics"))

    return Contender(hub, redis, tls, subscriptions=subscriptions)


def start_nchan(lab: Lab, setup: Setup) -> Contender:
    """Nchan has no tokens, so it ignores those that it is sent."""
    redis = lab.redis() if setup.redis else None
    tls = prepare_tls(lab) if setup.tls else None
    port = free_port()
    upstream = store = listen_with_tls = ""
    if redis:
        upstream = f"upstream redis {{ nchan_redis_server {redis.address}; }}"
        store = "nchan_redis_pass redis;"
    if tls:
        listen_with_tls = f"""
            listen 127.0.0.1:{tls.port} ssl http2 backlog=4096;
            ssl_protocols TLSv1.3;
            ssl_certificate {tls.pem};
            ssl_certificate_key {tls.pem};"""
    configuration = f"""
        load_module {NCHAN_MODULE};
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
            {listen_with_tls}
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
              nchan_channel_id_split_delimiter ",";
              {store}
            }}
            location = /readyz {{ return 200 ok; }}
          }}
        }}"""
    nginx = lab.start("nginx -p . -e stderr -c nginx.conf".split(), port,
                      files={"nginx.conf": configuration})
    return Contender(nginx.ready(), redis, tls, needs_jit=False)


def start_bare_kestrel(lab: Lab, setup: Setup) -> Contender:
    tls = prepare_tls(lab) if setup.tls else None
    port = free_port()
    command = [*peer_program("BareKestrel"), *kestrel_options(port, tls)]
    return Contender(lab.start(command, port).ready(), redis=None, tls=tls)


def start_signalr(lab: Lab, _: Setup) -> Contender:
    """SignalR always has its backplane, which stores nothing."""
    redis = lab.redis()
    port = free_port()
    app = peer_program("SignalRPeer")
    command = [*app, f"--redis={redis.address}", *kestrel_options(port, None)]
    return Contender(lab.start(command, port).ready(), redis, tester=app)


BARE_KESTREL = Peer("Bare Kestrel", "BareKestrel", start_bare_kestrel)
SIGNALR = Peer("SignalR", "SignalRPeer", start_signalr)
