"""A proxy on the loopback, which can lose what passes through it."""

import contextlib
import socket
import threading


class Proxy:
    def __init__(self, port):
        self._port, self._sockets, self._losing = port, [], None
        self._lost = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        while self._listener.fileno() >= 0:
            with contextlib.suppress(OSError), contextlib.ExitStack() as unless_joined:
                near = unless_joined.enter_context(self._listener.accept()[0])
                far = socket.create_connection(("127.0.0.1", self._port))
                unless_joined.pop_all()
                self._sockets += [near, far]
                for way in ((near, far, "requests"), (far, near, "replies")):
                    threading.Thread(target=self._pass_on, args=way, daemon=True).start()

    def _pass_on(self, source, target, way):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if self._losing == way:
                    self._lost.set()
                else:
                    target.sendall(data)
        _hang_up(source, target)

    @contextlib.contextmanager
    def losing(self, way):
        """Swallows all "requests" or "replies" meanwhile, and then drops the connections."""
        self._losing = way
        self._lost.clear()
        yield
        assert self._lost.wait(60)
        _hang_up(*self._sockets)
        self._losing = None

    def close(self):
        _hang_up(self._listener, *self._sockets)


def _hang_up(*sockets):
    for one in sockets:
        with contextlib.suppress(OSError):
            one.shutdown(socket.SHUT_RDWR)
        one.close()
