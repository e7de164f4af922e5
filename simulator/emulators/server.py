"""Serves an emulator on a TCP port of the loopback interface."""

import contextlib
import socket
import socketserver
import threading

from simulator.emulators.line import Emulator, Line

HOST = "127.0.0.1"


class Server(socketserver.ThreadingTCPServer):
    """Listens on a free port from the moment that it is made."""

    def __init__(self, emulator: Emulator) -> None:
        super().__init__((HOST, 0), socketserver.BaseRequestHandler)
        self.port: int = self.server_address[1]
        self.line = Line()
        self._emulator = emulator
        self._peers: set[socket.socket] = set()
        self._listener = threading.Thread(target=self.serve_forever, args=[0.05], daemon=True)
        self._listener.start()

    def process_request(self, request: object, client_address: tuple[str, int]) -> None:
        assert isinstance(request, socket.socket)
        self._peers.add(request)
        super().process_request(request, client_address)

    def finish_request(self, request: object, client_address: tuple[str, int]) -> None:
        assert isinstance(request, socket.socket)
        with contextlib.suppress(OSError):
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            receive = self.line.connect(self._emulator, request.sendall)
            while data := request.recv(65_536):
                receive(data)
        self._peers.discard(request)

    def close(self) -> None:
        self.shutdown()
        for peer in list(self._peers):
            with contextlib.suppress(OSError):
                peer.shutdown(socket.SHUT_RDWR)
        self.server_close()
