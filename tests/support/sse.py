"""Reading server-sent events as they arrive. Shares no code with the product's parser."""

import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    data: str
    name: str = None
    id: str = None

    def json(self):
        return json.loads(self.data)


class EventStream:
    """An iterator of events. `lines` holds every line read so far, comments included."""

    def __init__(self, response):
        self.response = response
        self.lines = []
        self._unread = self._read_lines()
        self._fields = []

    def __iter__(self):
        return self

    def __next__(self):
        for line in self._unread:
            if event := self._take(line):
                return event
        raise StopIteration

    def wait_for_comment(self):
        """Read up to the next comment line, passing over any events before it."""
        for line in self._unread:
            self._take(line)
            if line.startswith(":"):
                return
        raise AssertionError("the stream ended without a comment")

    def close(self):
        self.response.close()

    def _read_lines(self):
        pending = b""
        for chunk in self.response.iter_content(None):
            *complete, pending = (pending + chunk).split(b"\n")
            for line in complete:
                self.lines.append(line.decode())
                yield self.lines[-1]
        assert not pending, "the stream ended in the middle of a line"

    def _take(self, line):
        if line:
            name, _, value = line.partition(":")
            self._fields.append((name, value.removeprefix(" ")))
            return None
        fields, self._fields = self._fields, []
        data = [value for name, value in fields if name == "data"]
        named = dict(fields)
        return Event("\n".join(data), named.get("event"), named.get("id")) if data else None
