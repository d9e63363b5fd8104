"""A client that sends once, and reconnects to either server until it has the whole reply."""

import contextlib
import random
import time
from collections import Counter
from dataclasses import dataclass

import requests

from tests.durability.chaos.speaker import WORD, Fate
from tests.support.client import Client
from tests.support.run_stream import DELTAS
from tests.support.sse import EventStream

_PATIENCE = 180  # a run with approvals can meet several faults in a row
_ENDINGS = {"message.done", "completed", "error"}


@dataclass
class Heard:
    number: int
    fate: Fate
    conversation: str = None
    run_id: str = None
    cursor: str = None
    text: str = ""
    ending: str = None
    model: str = None
    reconnections: int = 0
    restarts: int = 0
    stopped_at: float = None
    diverged_at: float = None
    flaw: str = None  # set by the verdict


class Listener:
    def __init__(self, seed, number, urls, token, models, faults):
        self.heard = Heard(number, Fate.of(seed, number))
        self._faults = faults
        self._made_up_for = Counter()
        self._dice = random.Random(f"{seed} {number} client")
        self._urls = urls
        self._token = token
        self._model = self.heard.model = str(self._dice.choice(models))
        self._streams_at_once = self._dice.random() < 0.5
        self._will_leave = self.heard.fate.leave_after is not None
        self._deadline = time.monotonic() + _PATIENCE

    def listen(self):
        while not self.heard.ending and time.monotonic() < self._deadline:
            try:
                with self._client() as client:
                    self._step(client)
            except (requests.RequestException, AssertionError):  # the second: cut in mid-line
                time.sleep(0.2)
        return self.heard

    def _client(self):
        return contextlib.closing(Client(self._dice.choice(self._urls), self._token))

    def _step(self, client):
        heard, losses = self.heard, self._faults.losses
        if heard.run_id in losses["runs"]:
            heard.ending = "lost by the replica"
            return None
        if heard.conversation in losses["conversations"]:
            heard.conversation = None
        if heard.run_id:
            heard.reconnections += bool(heard.cursor)
            self._act()
            headers = {"Last-Event-ID": heard.cursor} if heard.cursor else {}
            return self._read(
                client.get(f"/v1/runs/{heard.run_id}/events", None, headers, stream=True)
            )
        response = self._send(client)
        response.raise_for_status()
        heard.run_id = response.headers["X-Run-Id"]
        heard.conversation = response.headers["X-Conversation-ID"]
        return self._read(response) if self._streams_at_once else None

    def _send(self, client):
        heard, once = self.heard, {"Idempotency-Key": str(self.heard.number)}
        if not self._streams_at_once:
            return client.post(
                "/api/v1/messages", {"model": self._model, "text": str(heard.number)}, once
            )
        heard.conversation = heard.conversation or client.add_conversation()
        body = {"model": self._model, "content": str(heard.number), "stream": True}
        return client.post(
            f"/v1/conversations/{heard.conversation}/messages", body, once, stream=True
        )

    def _read(self, response):
        # Held until the response is closed, or another thread may collect it and close that too.
        heard, events = self.heard, EventStream(response)
        with response:
            response.raise_for_status()
            for event in events:
                self._note(event)
                code = event.json()["code"].lower() if event.name == "error" else None
                if event.name == "restart" or code == "reply_restarted":
                    heard.restarts += 1
                    self._start_again()
                elif code == "reply_diverged":
                    heard.diverged_at = time.monotonic()
                    self._start_again()
                if code in ("reply_restarted", "reply_diverged"):
                    return  # to read the run from its start, as the error says
                if time.monotonic() > self._deadline:  # heartbeats would keep it here for ever
                    return
                if event.name in _ENDINGS:
                    heard.ending = event.name
                elif self._will_leave and self._words() >= heard.fate.leave_after:
                    self._will_leave = False
                    return
                self._act()

    def _note(self, event):
        self.heard.cursor = event.id or self.heard.cursor
        self.heard.text += event.json()["delta"] if event.name in DELTAS else ""

    def _start_again(self):
        self.heard.cursor, self.heard.text = None, ""

    def _act(self):
        """Send what is due. If that fails, it is tried again before the next reconnection."""
        if self._is_newly_lost("stops", self.heard.run_id):
            self.heard.stopped_at = None
        if self._wants_to_stop() and not self.heard.stopped_at:
            self._stop()

    def _wants_to_stop(self):
        return self._words() == self.heard.fate.stop_at

    def _is_newly_lost(self, name, row):
        """A person would see that the run has not heard them, and say it again."""
        times, known = self._faults.losses[name].count(row), self._made_up_for[name, row]
        self._made_up_for[name, row] = times
        return times > known and not self.heard.ending

    def _stop(self):
        with self._client() as client:
            asked_at = time.monotonic()
            response = client.interrupt(self.heard.run_id)
        if response.status_code != 404:  # 404: an earlier try worked, but its answer was lost
            response.raise_for_status()
        self.heard.stopped_at = asked_at

    def _words(self):
        return len(WORD.findall(self.heard.text))
