"""The faults. Each round has every kind once on its own, and then some pairs at the same time."""

import itertools
import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    name: str
    began: float
    ended: float

    def overlaps(self, start, end):
        return self.began < end and start < self.ended


class Faults:
    def __init__(self, seed, servers, storage):
        self._dice = random.Random(f"{seed} faults")
        self._servers = servers
        self._storage = storage
        self.done = []

    def inflict(self, is_over):
        """Whole rounds, until `is_over` says so of their number."""
        of_workers = [self.kill, self.freeze, self.reload]
        of_redis = [self.restart_redis, self.freeze_redis, self.fill_redis]
        of_mysql = [self.restart_mysql, self.freeze_mysql]
        for rounds in itertools.count(1):
            singles = [[kind] for kind in (*of_workers, *of_redis, *of_mysql)]
            sides = itertools.combinations((of_workers, of_redis, of_mysql), 2)
            pairs = [list(map(self._dice.choice, two)) for two in sides]
            for kinds in self._dice.sample(singles + pairs, len(singles + pairs)):
                time.sleep(self._dice.uniform(2.5, 3.5))
                with ThreadPoolExecutor() as pool:
                    list(pool.map(self._inflict, kinds, (0, self._dice.uniform(0, 1.5))))
            if is_over(rounds):
                return

    def _inflict(self, kind, delay):
        time.sleep(delay)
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

    def freeze_redis(self):
        self._freeze(self._storage.redis)

    def freeze_mysql(self):
        self._freeze(self._storage.mysql)

    def fill_redis(self):
        with self._storage.redis.connect() as redis:
            redis.config_set("maxmemory", 1)
            time.sleep(self._dice.uniform(1, 4))
            redis.config_set("maxmemory", 0)

    def _freeze(self, process):
        process.signal(signal.SIGSTOP)
        time.sleep(self._dice.uniform(1, 8))
        process.signal(signal.SIGCONT)

    def _restart(self, process):
        process.kill()
        time.sleep(self._dice.uniform(0.2, 2))
        process.start()

    def _worker(self):
        return self._dice.choice(self._dice.choice(self._servers).worker_pids)
