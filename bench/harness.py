"""What the benchmarks share: processes, load and tables. Linux only."""
import argparse
import http.client
import itertools
import json
import os
import platform
import re
import resource
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parent.parent
# Below the ports of outgoing connections, so one stays free over a restart.
PORTS = itertools.count(10_000 + os.getpid() % 100 * 100)


class Failure(Exception):
    """A case could not be measured, or lost events."""


def until(condition: Callable[[], object], what: str,
          seconds: int = 90) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"not within {seconds} s: {what}")
        time.sleep(0.02)


def free_port() -> int:
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port := next(PORTS)))
            return port


def program(project: str) -> list[str]:
    name = "topics" if project == "Cli" else f"Topics.{project}"
    built = ROOT / f"artifacts/bin/Topics.{project}/release/{name}.dll"
    return ["dotnet", str(built)]


def pinned(core: int | None) -> list[str]:
    return [] if core is None else ["taskset", "-c", str(core)]


def environment(extra: dict[str, str]) -> dict[str, str]:
    """The caller's own hub settings and token must not reach a benchmark."""
    return {name: value for name, value in os.environ.items()
            if not name.upper().startswith(("TOPICS_", "OTEL_"))} | extra


class Server:
    """A process on a loopback port, which keeps its folder over a restart."""

    def __init__(self, command: list[str], port: int, folder: Path,
                 settings: dict[str, str]) -> None:
        self.command, self.port, self.folder = command, port, folder
        self.settings = settings
        self.address = f"127.0.0.1:{port}"
        self.url = f"http://{self.address}"
        self.start()

    def start(self) -> "Server":
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                self.command, cwd=self.folder, stdout=log, stderr=log,
                env=environment(self.settings), process_group=0)
        return self

    def stop(self, how: signal.Signals = signal.SIGKILL) -> None:
        if self.process.poll() is None:
            os.killpg(self.process.pid, how)
            self.process.wait(30)

    def request(self, path: str, body: bytes | None = None) -> bytes:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, 120)
        with closing(connection):
            connection.request("GET" if body is None else "POST", path, body)
            reply = connection.getresponse()
            if reply.status not in (200, 201, 202):
                raise Failure(f"{path}: {reply.status} {reply.read(300)!r}")
            return reply.read()

    def redis(self, *words: str) -> str:
        return subprocess.run(["redis-cli", "-p", str(self.port), *words],
                              capture_output=True, text=True).stdout.strip()

    def ready(self, seconds: int = 90) -> "Server":
        def answers() -> bool:
            if self.process.poll() is not None:
                log = (self.folder / "log").read_text()[-600:]
                raise Failure(f"{' '.join(self.command)} exited: {log}")
            if "redis-server" in self.command:
                return self.redis("ping") == "PONG"
            with suppress(OSError, Failure):
                return bool(self.request("/readyz"))
            return False
        until(answers, f"{' '.join(self.command)} is ready", seconds)
        return self

    def metric(self, name: str, token: str = "") -> float:
        pattern = rf"^{name}(?:{{.*}})? (\S+)"
        query = f"?access_token={token}" if token else ""
        text = self.request(f"/metrics{query}").decode()
        return sum(map(float, re.findall(pattern, text, re.MULTILINE)))

    def process_ids(self) -> list[str]:
        """The process and its children, such as nginx's worker."""
        pid = str(self.process.pid)
        children = subprocess.run(["pgrep", "-P", pid], text=True,
                                  capture_output=True).stdout.split()
        return [pid, *children]

    def read_proc(self, name: str) -> list[str]:
        """Reads /proc/<pid>/<name> for the process and its children."""
        own, *children = (Path(f"/proc/{pid}/{name}")
                          for pid in self.process_ids())
        texts = [own.read_text()]
        for child in children:
            # Redis's children, which write its files, may end at any time.
            with suppress(FileNotFoundError, ProcessLookupError):
                texts.append(child.read_text())
        return texts

    def memory(self) -> int:
        """Proportional set size in bytes."""
        maps = "".join(self.read_proc("smaps_rollup"))
        return 1024 * sum(map(int, re.findall(r"\nPss: +(\d+)", maps)))

    def cpu_seconds(self) -> float:
        ticks = 0
        for stat in self.read_proc("stat"):
            user, system = stat.rpartition(")")[2].split()[11:13]
            ticks += int(user) + int(system)
        return ticks / os.sysconf("SC_CLK_TCK")


class Lab:
    """Starts servers, all on one core if given, and ends them on exit."""

    def __init__(self, core: int | None = None) -> None:
        self.core, self.cleanup = core, ExitStack()

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    def folder(self) -> Path:
        scratch = tempfile.TemporaryDirectory(prefix="topics-bench-")
        return Path(self.cleanup.enter_context(scratch))

    def start(self, command: list[str], port: int = 0,
              settings: dict[str, str] | None = None,
              files: dict[str, str] | None = None) -> Server:
        folder = self.folder()
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        server = Server(pinned(self.core) + command, port, folder,
                        settings or {})
        self.cleanup.callback(server.stop)
        return server

    def redis(self, fsync: str = "everysec", extra: str = "") -> Server:
        port = free_port()
        options = (f"--bind 127.0.0.1 --port {port} "
                   f"--appendonly yes --appendfsync {fsync} {extra}")
        return self.start(["redis-server", *options.split()], port).ready()

    def node(self, project: str = "Cli", redis: Server | str | None = None,
             **settings: object) -> Server:
        """Cli, Silo or Gateway, with settings as Retention__MaxEvents=5."""
        if isinstance(redis, Server):
            redis = redis.address
        if redis:
            settings |= {"Redis": redis,
                         "Cluster__SiloPort": free_port(),
                         "Cluster__GatewayPort": free_port()}
        port, verb = free_port(), ["serve"] if project == "Cli" else []
        return self.start(
            [*program(project), *verb, "--urls", f"http://127.0.0.1:{port}"],
            port, {f"Topics__{k}": str(v) for k, v in settings.items()})


def load(servers: Sequence[Server], options: str, core: int | None = None,
         on_phase: Callable[[str], None] = lambda _: None) -> Any:
    """Runs topics bench, telling of each phase, and returns its report."""
    urls = " ".join(f"--url={each.url}" for each in servers)
    return run_tester([*pinned(core), *program("Cli")], f"{urls} {options}",
                      on_phase, {})


def run_tester(tester: list[str], options: str,
               on_phase: Callable[[str], None],
               variables: dict[str, str]) -> Any:
    """As load, for any program that has the command bench."""
    command = [*tester, "bench", "--json", *options.split()]
    # Recompiling hot code in the background would show up as latency.
    settings = environment({"DOTNET_TieredCompilation": "0"} | variables)
    with subprocess.Popen(command, env=settings, text=True,
                          stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as run, ExitStack() as end:
        end.callback(run.kill)
        assert run.stdout and run.stderr
        said = []
        for line in run.stderr:
            said.append(line.strip())
            on_phase(said[-1])
        report = run.stdout.read()
        if run.wait() != 0:
            raise Failure(f"topics bench {options}: {' / '.join(said)}")
        return json.loads(report)


def repeat(measure: Callable[[], T], given: argparse.Namespace,
           seconds: float, most: int = 5) -> list[T]:
    """As many rounds as fit in the time, unless --rounds names a number."""
    began = time.monotonic()
    results = [measure()]
    while len(results) < (given.rounds or (1 if given.quick else most)):
        after_next = (time.monotonic() - began) * (1 + 1 / len(results))
        if after_next > seconds and not given.rounds:
            break
        results.append(measure())
    return results


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values: Iterable[float], unit: str = "") -> str:
    """The median, then the lowest and highest in brackets."""
    ordered = sorted(values)
    median = number(statistics.median(ordered)) + unit
    ends = f" ({number(ordered[0])}–{number(ordered[-1])})"
    return median + (ends if len(ordered) > 1 else "")


def table(heading: str, rows: Sequence[Sequence[object]]) -> None:
    columns = heading.split(", ")
    if rows:
        print()
        for row in (columns, ["---"] * len(columns), *rows):
            print("| " + " | ".join(map(str, row)) + " |")


def version(*command: str) -> str:
    run = subprocess.run(command, capture_output=True, text=True)
    found = re.search(r"\d+\.\d+\.\d+", run.stdout + run.stderr)
    return found.group() if found else "of unknown version"


def hardware() -> str:
    model = re.search(r"model name\s*: (.+)",
                      Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (f"{model.group(1) if model else platform.machine()}, "
            f"{len(os.sched_getaffinity(0))} cores, {memory / 2**30:.0f} GiB, "
            f"Linux {platform.release()}, "
            f".NET SDK {version('dotnet', '--version')}, "
            f"Redis {version('redis-server', '--version')}")


def arguments(about: str | None,
              cases: Iterable[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("cases", nargs="*", help=f"any of: {', '.join(cases)}. Default: all")
    add("--quick", action="store_true", help="a small run, to try the script")
    add("--rounds", type=int, help="default: as many as fit in a few minutes")
    add("--no-build", action="store_true", help="use the last Release build")
    return parser


def build(project: str) -> None:
    command = f"dotnet build {project} -c Release -v q --disable-build-servers"
    if subprocess.call(command.split(), cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"The build of {project} failed.")


def run_cases(given: argparse.Namespace, cases: Iterable[str],
              run: Callable[[str], None], *tools: str,
              projects: Sequence[str] = ()) -> bool:
    """Builds, runs the chosen cases, and says whether all of them passed."""
    if unknown := set(given.cases) - set(cases):
        sys.exit(f"No case {min(unknown)}. Choose from: {', '.join(cases)}")
    os.environ["PATH"] += os.pathsep + "/usr/sbin"
    for tool in ("dotnet", "redis-server", "redis-cli", "pgrep", *tools):
        if not shutil.which(tool):
            sys.exit(f"{tool} is missing. See bench/README.md for packages.")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not given.no_build:
        for project in ("src/Cli", *projects):
            build(project)
    passed = True
    for name in given.cases or cases:
        print(f"Running {name}", file=sys.stderr)
        try:
            run(name)
        except (Failure, OSError, subprocess.TimeoutExpired) as error:
            print(f"FAILED {name}: {error}", file=sys.stderr)
            passed = False
        except KeyboardInterrupt:
            print(f"Interrupted in {name}", file=sys.stderr)
            passed = False
            break
    print(f"Hardware: {hardware()}.\nFigures are medians, with the lowest and "
          "highest round in brackets.")
    if given.quick:
        print("This was a quick run at reduced sizes. Do not quote it.")
    return passed
