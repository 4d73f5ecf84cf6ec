"""An address in front of a server, which can be moved or made silent."""
import socket
import threading
from contextlib import suppress

from harness import Lab, Server, free_port

CHUNK_BYTES = 64 * 1024


class Forwarder:
    """Passes TCP connections on, with a thread for each direction."""

    def __init__(self, lab: Lab, target: Server) -> None:
        # Changing the target moves new connections only, as a Kubernetes
        # Service does.
        self.target = target
        self.passing = threading.Event()
        self.passing.set()
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self.listener = socket.create_server(("127.0.0.1", port))
        lab.cleanup.callback(self.close)
        threading.Thread(target=self.accept, daemon=True).start()

    def go_silent(self) -> None:
        """Holds all bytes back and closes nothing, like a cut cable."""
        self.passing.clear()

    def resume(self) -> None:
        self.passing.set()

    def close(self) -> None:
        self.resume()
        # Closing alone would not wake the thread that waits in accept.
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                threading.Thread(target=self.serve, args=[client],
                                 daemon=True).start()

    def serve(self, client: socket.socket) -> None:
        with client, socket.socket() as server, suppress(OSError):
            server.connect(("127.0.0.1", self.target.port))
            replies = threading.Thread(target=self.copy, args=[server, client],
                                       daemon=True)
            replies.start()
            self.copy(client, server)
            replies.join()

    def copy(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while chunk := source.recv(CHUNK_BYTES):
                self.passing.wait()
                sink.sendall(chunk)
        self.passing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
