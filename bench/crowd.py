"""Thousands of users, each with a topic of their own, who connect at once.

It uses bare sockets and checks the streams only after the clock has stopped.
With asyncio, or with topics bench, the generator would set the pace.
"""
import http.client
import re
import secrets
import select
import socket
import struct
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing

from harness import Failure
from tokens import token

# More at once would overflow a server's backlog, and time TCP's retries.
CONNECTING_AT_ONCE = 256
PUBLISHERS = 64
EVENT_BYTES = 128
PATIENCE = 60
END_OF_HEADERS = b"\r\n\r\n"
# Linux is slow to find a free port once an address has used half of them.
SOURCES = ["127.0.0.1", "127.0.0.2"]
IP_BIND_ADDRESS_NO_PORT = 24
# Closing with a reset leaves no port in TIME_WAIT.
RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class User:
    def __init__(self, topic: str, source: str, with_token: bool) -> None:
        self.topic = topic
        self.source = source
        self.headers = "Host: 127.0.0.1\r\nAccept: text/event-stream\r\n"
        if with_token:
            bearer = token(sub=topic, scope=f"subscribe:{topic}")
            self.headers += f"Authorization: Bearer {bearer}\r\n"
        self.resume_header = ""
        self.stream: socket.socket | None = None
        # What the current stream has carried, and the event that it is owed.
        self.text = b""
        self.owed = b""

    def connect(self, port: int) -> None:
        self.text = b""
        self.stream = socket.socket()
        self.stream.settimeout(PATIENCE)
        self.stream.setsockopt(socket.IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1)
        self.stream.bind((self.source, 0))
        self.stream.connect(("127.0.0.1", port))
        self.stream.sendall(f"GET /subscribe/{self.topic} HTTP/1.1\r\n"
                            f"{self.headers}{self.resume_header}\r\n".encode())

    def fileno(self) -> int:
        assert self.stream
        return self.stream.fileno()

    def read(self) -> None:
        assert self.stream
        piece = self.stream.recv(4096)
        self.text += piece
        if not piece or not self.text.startswith(b"HTTP/1.1 200"):
            raise Failure(f"{self.topic} ended with {self.text!r}")

    def has_block_after(self, marker: bytes) -> bool:
        start = self.text.find(marker)
        return start >= 0 and self.text.find(b"\n\n", start) >= 0

    def is_open(self) -> bool:
        return self.has_block_after(END_OF_HEADERS)

    def has_event(self) -> bool:
        return self.has_block_after(self.owed)

    def check(self) -> None:
        """The stream must have carried the owed event, no other and no gap."""
        events = re.findall(rb"^data: (event .*)$", self.text, re.MULTILINE)
        ids = re.findall(rb"^id: (.+)$", self.text, re.MULTILINE)
        if events != [self.owed] or b"topics.gap" in self.text or not ids:
            raise Failure(f"{self.topic} was owed {self.owed!r} with an id, "
                          f"but got {self.text!r}")
        self.resume_header = f"Last-Event-ID: {ids[-1].decode()}\r\n"

    def cut(self) -> None:
        if self.stream:
            self.stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                   RESET_ON_CLOSE)
            self.stream.close()
            self.stream = None


class Crowd:
    def __init__(self, port: int, size: int, with_tokens: bool) -> None:
        self.port = port
        run = secrets.token_hex(5)
        self.users = [User(f"users/{run}/{n}", SOURCES[n % len(SOURCES)],
                           with_tokens) for n in range(size)]
        self.publish_headers = {"Content-Type": "text/plain"}
        if with_tokens:
            bearer = token(scope="publish:*")
            self.publish_headers["Authorization"] = f"Bearer {bearer}"

    def arrive(self) -> None:
        """Connects everyone, and waits for the first block of each stream."""
        self.read_until(User.is_open)

    def receive(self) -> None:
        """Connects whoever is cut off, and waits for each user's event."""
        self.read_until(User.has_event)

    def check(self) -> None:
        for user in self.users:
            user.check()

    def cut(self) -> None:
        for user in self.users:
            user.cut()

    def publish(self) -> None:
        """Sends each user one event, which no other user or round shares."""
        with ExitStack() as cleanup:
            publishers = [cleanup.enter_context(closing(self.new_publisher()))
                          for _ in range(PUBLISHERS)]
            for first in range(0, len(self.users), PUBLISHERS):
                batch = self.users[first:first + PUBLISHERS]
                for user, publisher in zip(batch, publishers):
                    label = f"event {secrets.token_hex(8)}"
                    user.owed = label.ljust(EVENT_BYTES, "x").encode()
                    publisher.request("POST", f"/publish/{user.topic}",
                                      user.owed, self.publish_headers)
                for user, publisher in zip(batch, publishers):
                    reply = publisher.getresponse()
                    body = reply.read()
                    if reply.status not in (200, 201, 202):
                        raise Failure(f"{user.topic}: {reply.status} {body!r}")

    def new_publisher(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE)

    def read_until(self, is_served: Callable[[User], bool]) -> None:
        queue = deque(self.users)
        waiting: dict[int, User] = {}
        deadline = time.monotonic() + PATIENCE
        with select.epoll() as poller:
            while queue or waiting:
                while queue and len(waiting) < CONNECTING_AT_ONCE:
                    user = queue.popleft()
                    if not user.stream:
                        user.connect(self.port)
                    waiting[user.fileno()] = user
                    poller.register(user, select.EPOLLIN)
                for descriptor, _ in poller.poll(1):
                    user = waiting[descriptor]
                    user.read()
                    if is_served(user):
                        poller.unregister(descriptor)
                        del waiting[descriptor]
                if time.monotonic() > deadline:
                    raise Failure(f"{len(queue) + len(waiting)} users were "
                                  f"not served within {PATIENCE} s")
