"""The faults, one at a time: each is given time to be recovered from before the next."""

import os
import random
import signal
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    name: str
    began: float
    ended: float


class Faults:
    def __init__(self, seed, servers, storage):
        self._dice = random.Random(f"{seed} faults")
        self._servers = servers
        self._storage = storage
        self.done = []

    def inflict(self, rounds):
        for _ in range(rounds):
            kinds = [self.kill, self.freeze, self.reload, self.restart_redis, self.restart_mysql]
            for kind in self._dice.sample(kinds, len(kinds)):
                time.sleep(self._dice.uniform(2.5, 3.5))
                began = time.monotonic()
                kind()
                self.done.append(Fault(kind.__name__, began, time.monotonic()))

    def kill(self):
        os.kill(self._worker(), signal.SIGKILL)
        time.sleep(7)

    def freeze(self):
        os.kill(pid := self._worker(), signal.SIGSTOP)
        time.sleep(self._dice.uniform(6.5, 7.5))  # it wakes while its runs are being continued
        os.kill(pid, signal.SIGCONT)

    def reload(self):
        self._dice.choice(self._servers).signal(signal.SIGHUP)
        time.sleep(4)

    def restart_redis(self):
        self._restart(self._storage.redis)

    def restart_mysql(self):
        self._restart(self._storage.mysql)

    def _restart(self, process):
        process.kill()
        time.sleep(self._dice.uniform(0.2, 2))
        process.start()

    def _worker(self):
        return self._dice.choice(self._dice.choice(self._servers).worker_pids)
