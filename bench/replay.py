"""Many clients that each read a topic's past at once, for growth.py."""
import asyncio
from collections.abc import Sequence

from harness import Failure

MARK = b"\n\ndata: "
PATIENCE = 120


async def read(port: int, target: str, events: int, last_id: str,
               gate: asyncio.Semaphore) -> None:
    """Counts bytes instead of parsing, or Python would set the pace."""
    async with gate:
        reader, writer = await asyncio.open_connection(
            "127.0.0.1", port, limit=1 << 20)
    try:
        writer.write(f"GET /subscribe/{target} HTTP/1.1\r\n"
                     "Host: 127.0.0.1\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        if b" 200 " not in head[:13] or b"chunked" not in head:
            raise Failure(f"{target} was answered with {head!r}")
        end, tail, seen = f"id: {last_id}\n\n".encode(), b"", 0
        while not tail.endswith(end):
            size = int(await reader.readuntil(b"\r\n"), 16)
            if size == 0:
                raise Failure(f"the hub ended {target} with {tail!r}")
            chunk = await reader.readexactly(size + 2)
            reach = len(MARK) - 1
            seam = tail[-reach:] + chunk[:min(size, reach)]
            seen += seam.count(MARK) + chunk.count(MARK)
            tail = (tail + chunk[max(0, size - 200):size])[-200:]
        if seen != events:
            raise Failure(f"{target} replayed {seen} events, not {events}")
    finally:
        writer.transport.abort()


def read_all(port: int, clients: Sequence[tuple[str, int]],
             last_id: str) -> None:
    """Each client is a topic with its query, and the events due to it."""
    async def together() -> None:
        # More at once would overflow the backlog, and time TCP's retries.
        gate = asyncio.Semaphore(256)
        async with asyncio.timeout(PATIENCE), asyncio.TaskGroup() as group:
            for target, events in clients:
                group.create_task(read(port, target, events, last_id, gate))

    try:
        asyncio.run(together())
    except TimeoutError:
        raise Failure(f"the replay took over {PATIENCE} s") from None
    except ExceptionGroup as errors:
        raise Failure(repr(errors.exceptions[0])) from errors
