"""python -m tests.durability.chaos [--seed N] [--break fence|write-ahead]"""

import argparse
import contextlib
import itertools
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.durability.chaos import rig, verdict
from tests.durability.chaos.faults import Faults
from tests.durability.chaos.listener import Listener
from tests.durability.chaos.speaker import Speaker
from tests.support.client import expect
from tests.support.storage import MySQL, ProductionStorage, Redis

CLIENTS = 48
REPLIES = 2000
SETTLING_SECONDS = 25


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3, help="of the five faults")
    parser.add_argument("--break", dest="breakage", choices=rig.BREAKAGES)
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mysql = stack.enter_context(MySQL(folder / "mysql"))
        redis = stack.enter_context(Redis(folder / "redis"))
        storage = ProductionStorage(mysql, mysql.create_database(), redis)
        product = rig.copy_product(folder / "product", options.breakage)
        servers = [
            stack.enter_context(rig.ProbedServer(folder / n, storage, product)) for n in "ab"
        ]
        return run(options, servers, storage)


def run(options, servers, storage):
    speaker, faults = Speaker(options.seed), Faults(options.seed, servers, storage)
    configs = ({"modelConfig": {"prefill": prefill}} for prefill in (True, False))
    models = [
        servers[0].catalogue.add(entry=entry, maxRetries=2).play(speaker) for entry in configs
    ]
    caller = servers[0].admin.with_new_key()
    idle = settled(servers, storage)

    numbers, urls = itertools.count(), [server.url for server in servers]
    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        inflicting = pool.submit(faults.inflict, options.rounds)

        def converse():
            wanted = itertools.takewhile(lambda n: n < REPLIES or not inflicting.done(), numbers)
            return [Listener(options.seed, n, urls, caller.token, models).listen() for n in wanted]

        clients = [pool.submit(converse) for _ in range(CLIENTS)]
        heard = [one for client in clients for one in client.result()]
        inflicting.result()

    figures = verdict.judge(heard, speaker, faults.done, storage)
    with storage.redis.connect() as redis:  # cached histories would otherwise stay 15 minutes
        for key in redis.keys("rejoinder:history:*"):
            expect(caller.delete(f"/v1/conversations/{key.decode().rpartition(':')[2]}"), 204)
    after = settled(servers, storage, idle)
    with storage.redis.connect() as redis:
        for key in redis.scan_iter():
            run = f"SELECT status, epoch FROM run WHERE id = '{key.decode().rpartition(':')[2]}'"
            print(f"left in Redis for {redis.ttl(key)} s: {key.decode()} {storage.query(run)}")
    return report(figures, idle, after)


def settled(servers, storage, goal=None):
    """The lowest level seen of each thing, as periodic tasks hold a connection now and then."""
    for server in servers:
        server.anonymous.close()
    lowest, deadline = (
        rig.level(servers, storage),
        time.monotonic() + (SETTLING_SECONDS if goal else 11),
    )
    while time.monotonic() < deadline and not (goal and all(lowest[k] <= goal[k] for k in goal)):
        time.sleep(0.3)
        lowest = {
            name: min(count, lowest[name]) for name, count in rig.level(servers, storage).items()
        }
    return lowest


def report(figures, idle, after):
    missed = [name for name, most in verdict.TARGETS.items() if figures[name] > most]
    missed += [name for name in idle if after[name] > idle[name]]
    for name, value in figures.items():
        print(f"{name:26}{value}")
    for name in idle:
        print(f"{name:26}{after[name]} (idle: {idle[name]})")
    print(f"FAILED: {', '.join(missed)}" if missed else "PASSED")
    return bool(missed)


sys.exit(main())
