"""python -m tests.durability.chaos [--seed N] [--replies N] [--break WHAT]"""

import argparse
import contextlib
import gc
import itertools
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.durability.chaos import rig, spender, verdict
from tests.durability.chaos.faults import Faults
from tests.durability.chaos.listener import Listener
from tests.durability.chaos.speaker import Speaker
from tests.support.storage import MySQL, ProductionStorage, Redis

CLIENTS = 48
SPENDERS = 6
SETTLING_SECONDS = 25


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=2, help="of all the faults, at least")
    parser.add_argument("--replies", type=int, default=2000, help="at least")
    parser.add_argument("--break", dest="breakage", choices=rig.BREAKAGES)
    options = parser.parse_args()
    gc.set_threshold(700, 10, 10**6)  # a full collection here would be timed as the server's delay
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
    priced = servers[0].catalogue.add(entry={"modelConfig": {"price": {"call": spender.CALL_USD}}})
    idle = settled(servers, storage)

    numbers, urls = itertools.count(), [server.url for server in servers]
    spending = spender.Spender(urls, servers[0].admin.token, priced.play(spender.reply))
    with ThreadPoolExecutor(CLIENTS + SPENDERS + 1) as pool:
        inflicting = pool.submit(
            faults.inflict,
            lambda rounds: rounds >= options.rounds and len(speaker.calls) >= options.replies,
        )
        spenders = [pool.submit(spending.spend, inflicting.done) for _ in range(SPENDERS)]

        def converse():
            wanted = itertools.takewhile(lambda _: not inflicting.done(), numbers)
            return [Listener(options.seed, n, urls, caller.token, models).listen() for n in wanted]

        clients = [pool.submit(converse) for _ in range(CLIENTS)]
        heard = [one for client in clients for one in client.result()]
        for task in (inflicting, *spenders):
            task.result()

    # A killed worker's runs and reservations outlast it by its lease.
    busy = "SELECT run_id FROM reservation UNION SELECT id FROM run WHERE status = 'running'"
    deadline = time.monotonic() + SETTLING_SECONDS
    while storage.query(busy) and time.monotonic() < deadline:
        time.sleep(0.3)
    figures = verdict.judge(heard, speaker, faults.done, storage)
    with storage.redis.connect() as redis:  # a cached history stays 15 minutes
        histories = {key.decode().rpartition(":")[2] for key in redis.keys("rejoinder:history:*")}
    for conversation in histories:
        servers[0].admin.delete(f"/v1/conversations/{conversation}")
    after = settled(servers, storage, idle)
    with storage.redis.connect() as redis:
        for key in redis.scan_iter():
            run = f"SELECT status, epoch FROM run WHERE id = '{key.decode().rpartition(':')[2]}'"
            print(f"left in Redis for {redis.ttl(key)} s: {key.decode()} {storage.query(run)}")
    if after["greenlets"] > idle["greenlets"]:
        print(*(s.greenlets(pid) for s in servers for pid in s.worker_pids), sep="\n")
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
        print(f"{name:28}{value}")
    for name in idle:
        print(f"{name:28}{after[name]} (idle: {idle[name]})")
    print(f"FAILED: {', '.join(missed)}" if missed else "PASSED")
    return bool(missed)


sys.exit(main())
