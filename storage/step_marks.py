"""How far each run with tools has come, kept in Redis in case the database loses commits.

A mark lists where in the run's log each step begins. It holds no content, so it outlasts the log.
"""

import struct
from collections.abc import Sequence
from itertools import islice
from typing import Any

import redis

from core.clock import now
from core.ids import digest
from storage.redis_client import RedisClient, prefixed

_SINCE = prefixed("marks-since")
_DAY_SECONDS = 86_400
_AT_ONCE = 500
_POSITION = struct.Struct(">I")


class StepMarks:
    """While Redis is down, or if there is none, nothing is found."""

    def __init__(self, connection: RedisClient | None, approval_seconds: int) -> None:
        self._redis = connection
        self._seconds = approval_seconds + _DAY_SECONDS  # it outlasts a run's longest wait
        self._unsent: dict[str, tuple[Sequence[int], Sequence[str]]] = {}

    def add(self, run_id: str, boundaries: Sequence[int], requests: Sequence[str]) -> None:
        """`requests` are the digests under which `run_of` finds the run."""
        if self._redis:
            self._unsent[run_id] = (boundaries, requests)
            self._send({run_id: (boundaries, requests)})

    def catch_up(self) -> None:
        """Send what Redis has missed. If it was emptied, it is complete only from now on."""
        self._send(dict(islice(self._unsent.items(), _AT_ONCE)))

    def of(self, run_ids: Sequence[str]) -> dict[str, list[int]]:
        marks = self._get([_key(run_id) for run_id in run_ids])
        return {
            run_id: [position for (position,) in _POSITION.iter_unpack(mark)]
            for run_id, mark in zip(run_ids, marks, strict=True)
            if mark
        }

    def run_of(self, request: str) -> str | None:
        (run_id,) = self._get([_request_key(request)])
        return run_id.decode() if run_id else None

    def are_complete_since(self, time: int) -> bool:
        """Whether a run that has no mark has surely finished no step since then."""
        (since,) = self._get([_SINCE])
        return since is not None and max(int(since), now() - self._seconds * 1000) <= time

    def _send(self, marks: dict[str, tuple[Sequence[int], Sequence[str]]]) -> None:
        def send(client: redis.Redis) -> list[Any]:
            commands = client.pipeline(transaction=False)
            commands.set(_SINCE, now(), nx=True)
            commands.expire(_SINCE, self._seconds)
            for run_id, (boundaries, requests) in marks.items():
                # Not SET, by which a former owner that was held up would shorten the mark.
                commands.setrange(_key(run_id), 0, b"".join(map(_POSITION.pack, boundaries)))
                commands.expire(_key(run_id), self._seconds)
                for request in requests:
                    commands.set(_request_key(request), run_id, ex=_DAY_SECONDS)
            return commands.execute()

        if self._redis and self._redis.attempt(send):
            for run_id, mark in marks.items():
                if self._unsent.get(run_id) == mark:
                    del self._unsent[run_id]

    def _get(self, keys: list[str]) -> list[bytes | None]:
        return self._redis.get(keys) if self._redis else [None] * len(keys)


def _key(run_id: str) -> str:
    return prefixed(f"mark:{digest(run_id)[:32]}")  # it stays when the run is deleted


def _request_key(request: str) -> str:
    return prefixed(f"mark:request:{request}")
