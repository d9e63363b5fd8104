"""python -m tests.durability.chaos [--seed N] [--replies N] [--tool-runs N] [--break WHAT]"""

import argparse
import contextlib
import gc
import itertools
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.durability.chaos import rig, shopper, spender, tool_verdict, verdict
from tests.durability.chaos.faults import Faults
from tests.durability.chaos.listener import Listener
from tests.durability.chaos.speaker import Speaker
from tests.durability.chaos.tool_listener import ToolListener
from tests.durability.chaos.tool_plan import GUARDED, OPEN
from tests.durability.chaos.tool_speaker import ToolSpeaker
from tests.support.replica import replicated
from tests.support.storage import Redis
from tests.support.tools import Registered

SPENDERS = SHOPPERS = 6


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=2, help="of all the faults, at least")
    parser.add_argument("--replies", type=int, default=2000, help="at least")
    parser.add_argument("--tool-runs", type=int, default=500, help="at least; 0 for none")
    parser.add_argument("--clients", type=int, default=48, help="half of them use tools")
    parser.add_argument("--faults", nargs="+", default=(), help="only these, as named in faults.py")
    parser.add_argument("--break", dest="breakage", choices=rig.BREAKAGES)
    options = parser.parse_args()
    gc.set_threshold(700, 10, 10**6)  # a full collection here would be timed as the server's delay
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        redis = stack.enter_context(Redis(folder / "redis"))
        storage = stack.enter_context(replicated(folder, redis))
        product = rig.copy_product(folder / "product", options.breakage)
        servers = [
            stack.enter_context(rig.ProbedServer(folder / n, storage, product)) for n in "ab"
        ]
        tool_server = stack.enter_context(rig.RecordingToolServer(folder / "tools"))
        return run(options, servers, storage, tool_server)


def run(options, servers, storage, tool_server):
    speaker, tool_speaker = Speaker(options.seed), ToolSpeaker(options.seed)
    faults = Faults(options.seed, servers, storage)
    add_model = partial(model_at, servers[0])
    no_prefix = add_model(speaker, prefill=False)
    models = [*[add_model(speaker)] * 2, no_prefix]
    tool_models, shop_models = [add_model(tool_speaker)], [add_model(shopper.reply)]
    for name, policy in ((OPEN, "never"), (GUARDED, "always")):
        Registered.by(servers[0].admin, tool_server.url, name=name, require_approval=policy)
    caller = servers[0].admin.with_new_key()
    priced = servers[0].catalogue.add(entry={"modelConfig": {"price": {"call": spender.CALL_USD}}})
    idle = rig.settled(servers, storage)

    numbers, urls = itertools.count(), [server.url for server in servers]
    spending = spender.Spender(urls, servers[0].admin.token, priced.play(spender.reply))
    heard, tools_heard, orders = [], [], []

    def is_over(rounds):
        has_enough = len(heard) >= options.replies and len(tools_heard) >= options.tool_runs
        return rounds >= options.rounds and has_enough

    with ThreadPoolExecutor(options.clients + SPENDERS + SHOPPERS + 1) as pool:
        inflicting = pool.submit(faults.inflict, is_over, options.faults)
        spenders = [pool.submit(spending.spend, inflicting.done) for _ in range(SPENDERS)]

        def converse(listener, its_models, done):
            for n in itertools.takewhile(lambda _: not inflicting.done(), numbers):
                done.append(listener(options.seed, n, urls, caller.token, its_models).listen())

        kinds = [(partial(Listener, faults=faults), models, heard)]
        clients = []
        if options.tool_runs:
            kinds.append((partial(ToolListener, faults=faults), tool_models, tools_heard))
            shopping = (shopper.Shopper, shop_models, orders)
            clients += [pool.submit(converse, *shopping) for _ in range(SHOPPERS)]
        clients += [pool.submit(converse, *kinds[n % len(kinds)]) for n in range(options.clients)]
        for task in (*clients, inflicting, *spenders):
            task.result()

    # A killed worker's runs and reservations outlast it by its lease.
    live = "SELECT id FROM run WHERE state IN ('ready', 'running')"
    busy = f"SELECT run_id FROM reservation UNION {live}"
    deadline = time.monotonic() + rig.SETTLING_SECONDS
    while storage.query(busy) and time.monotonic() < deadline:
        time.sleep(0.3)
    figures = verdict.judge(heard, str(no_prefix), speaker, faults, storage, servers)
    record = tool_server.arrivals()
    figures |= tool_verdict.judge(tools_heard, caller, tool_speaker, record, faults, storage)
    figures |= shopper.judge(orders, caller, record, faults)
    for one in (*heard, *tools_heard):
        is_reread = one.diverged_at and not verdict.may_diverge(one.diverged_at, faults.done)
        if one.flaw or is_reread:
            what = one.flaw or f"read again at {rig.clock(one.diverged_at)}"
            calls = [rig.clock(call.at) for call in speaker.calls[one.number]]
            print(f"number {one.number} was {what}. Calls of a chat: {calls}")
            explain(one.run_id, servers, storage, faults)
    clear_what_expires_late(servers[0], storage, faults)
    after = rig.settled(servers, storage, idle)
    with storage.redis.connect() as redis:
        for key in rig.redis_keys(storage):
            print(f"left in Redis for {redis.ttl(key)} s: {key}")
            explain(key.rpartition(":")[2], servers, storage, faults)
    if after["greenlets"] > idle["greenlets"]:
        print(*(s.greenlets(pid) for s in servers for pid in s.worker_pids), sep="\n")
    return report(figures, idle, after)


def explain(run_id, servers, storage, faults):
    """What happened to a run, as a miss is rarely repeated."""
    columns = "state, error_code, epoch, steps"
    row = f"SELECT created_at, updated_at, {columns} FROM run WHERE id = '{run_id}'"
    for began, ended, *state in storage.query(row):
        began, ended = (at / 1000 - rig.CLOCK_OFFSET for at in (began, ended))
        print(f"  run: {rig.clock(began)} to {rig.clock(ended)} {state}")
        for fault in (fault for fault in faults.done if fault.overlaps(began - 10, ended + 10)):
            print(f"  {fault.name}: {rig.clock(fault.began)} to {rig.clock(fault.ended)}")
        for name, rows in faults.losses.rows.items():
            print(*(f"  lost, {name}: {row}\n" for row in rows if run_id in row), sep="", end="")
        for line in (line for server in servers for line in server.log.splitlines()):
            if run_id in line:
                print(f"  {line}")


def clear_what_expires_late(server, storage, faults):
    with storage.redis.connect() as redis:  # a cached history stays 15 minutes
        histories = {key.decode().rpartition(":")[2] for key in redis.keys("rejoinder:history:*")}
    for conversation in histories:
        server.admin.delete(f"/v1/conversations/{conversation}")
    for lost in (*faults.losses["conversations"], *faults.losses["runs"]):
        storage.redis.forget(f"rejoinder:*:{lost}")  # nobody can delete these, so they only expire
    for run_id in verdict.saved_just_before_a_kill(faults.done, storage):
        storage.redis.forget(f"rejoinder:log:{run_id}")  # it may have kept its long expiry


def model_at(server, script, prefill=True):
    entry = {"modelConfig": {"prefill": prefill}}
    return server.catalogue.add(entry=entry, maxRetries=2).play(script)


def report(figures, idle, after):
    targets = verdict.TARGETS | tool_verdict.TARGETS | shopper.TARGETS
    missed = [name for name, most in targets.items() if figures[name] > most]
    missed += [name for name in idle if after[name] > idle[name]]
    for name, value in figures.items():
        print(f"{name:34}{value}")
    for name in idle:
        print(f"{name:34}{after[name]} (idle: {idle[name]})")
    print(f"FAILED: {', '.join(missed)}" if missed else "PASSED")
    return bool(missed)


sys.exit(main())
