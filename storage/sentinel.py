"""Finds Redis through Sentinel, and follows a failover."""

import socket
from contextlib import suppress
from typing import Any
from weakref import WeakSet

import gevent
import redis
from redis.connection import parse_url
from redis.sentinel import Sentinel

from settings.parsers import SentinelUrl

_POLL_SECONDS = 0.5


class Master:
    """The server that the sentinels name as master. redis-py's own pool for this cannot block
    callers, and leaves subscribers connected to an old master that has stopped responding."""

    def __init__(self, url: SentinelUrl) -> None:
        self._service = url.service
        self._sockets: WeakSet[socket.socket] = WeakSet()
        self._address: tuple[str, int] | None = None
        self.options: dict[str, Any] = parse_url(url.master)
        kind = self.options.get("connection_class", redis.Connection)
        self.options["connection_class"] = self._connection_class(kind)
        sentinel_options = {
            name: value for name, value in self.options.items() if name.startswith("ssl_")
        }
        sentinel_options |= {
            "ssl": kind is redis.SSLConnection,
            "username": self.options.pop("sentinel_username", None),
            "password": self.options.pop("sentinel_password", None),
            "protocol": 2,
            "socket_timeout": _POLL_SECONDS,
            "socket_connect_timeout": _POLL_SECONDS,
        }
        self._sentinels = Sentinel(url.sentinels, sentinel_kwargs=sentinel_options)

    def watch(self) -> None:
        while True:
            gevent.sleep(_POLL_SECONDS)
            with suppress(redis.RedisError):
                self._locate()

    def _locate(self) -> tuple[str, int]:
        """While no sentinel names a master, the last one is tried: it may well be alive."""
        try:
            address: tuple[str, int] = self._sentinels.discover_master(self._service)
        except redis.ConnectionError as error:
            if self._address is None:  # redis-py's own message is pages of object dumps
                advice = "Check their addresses, that name and sentinel_password."
                problem = f"No sentinel names a master for '{self._service}'. {advice}"
                raise redis.ConnectionError(problem) from error
            return self._address
        if address != self._address:
            self._address = address
            self._disconnect_all()
        return address

    def _disconnect_all(self) -> None:
        """Each connection then looks dropped by the server, and is reopened."""
        for sock in list(self._sockets):
            with suppress(OSError):
                # The raw socket, as TLS may be in a read.
                socket.socket.shutdown(sock, socket.SHUT_RDWR)
        self._sockets.clear()

    def _connection_class(self, kind: type[redis.Connection]) -> type[redis.Connection]:
        master = self

        class MasterConnection(kind):  # type: ignore[misc, valid-type]
            def _connect(self) -> socket.socket:
                self.host, self.port = address = master._locate()
                sock: socket.socket = super()._connect()
                master._sockets.add(sock)
                if address != master._address:  # it changed while we were connecting
                    master._disconnect_all()
                return sock

        return MasterConnection
