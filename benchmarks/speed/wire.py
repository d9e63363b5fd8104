"""Just enough HTTP to make load with little CPU, as the servers share the machine with it."""

import asyncio
from collections.abc import AsyncIterator

import msgspec

from core.json import Json


async def read_head(reader: asyncio.StreamReader) -> tuple[str, dict[str, str]]:
    line, *fields = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
    return line, dict(field.lower().split(": ", 1) for field in fields)


class Connection:
    """Kept alive between requests. A server may want a `prefix` and its own `fields`."""

    def __init__(self, port: int, key: str, prefix: str = "", fields: Json | None = None) -> None:
        self._prefix = prefix
        self._fields = fields
        self._port = port
        self._key = key
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def read(self, path: str, body: object = None) -> bytes:
        return b"".join([piece async for piece in self.pieces(path, body)])

    async def pieces(self, path: str, body: object = None) -> AsyncIterator[bytes]:
        """A GET, or with a body a POST. Anything but 200 raises."""
        self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
        reader, writer = self._streams
        if self._fields and isinstance(body, dict):
            body = body | self._fields
        data = b"" if body is None else msgspec.json.encode(body)
        head = (
            f"{'POST' if data else 'GET'} {self._prefix}{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            f"Authorization: Bearer {self._key}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(data)}\r\n\r\n"
        )
        writer.write(head.encode() + data)
        status, headers = await read_head(reader)
        if " 200 " not in status:
            raise RuntimeError(f"{status}: {await reader.read(500)!r}")
        if "content-length" in headers:
            yield await reader.readexactly(int(headers["content-length"]))
            return
        while size := int(await reader.readuntil(b"\n"), 16):
            yield (await reader.readexactly(size + 2))[:-2]
        await reader.readline()

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
