"""Checks every reply against the database and against what the upstream meant to say."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise

from tests.durability.chaos.rig import CLOCK_OFFSET
from tests.durability.chaos.speaker import WORD
from tests.durability.chaos.spender import BUDGET_USD, CALL_USD

TARGETS = {
    **dict.fromkeys(("lost", "repeated", "garbled", "left running"), 0),
    **dict.fromkeys(("reread without two faults", "wrong in the ledger", "left reserved"), 0),
    "most calls over a budget": 1,
    "slowest takeover": 10,
    "slowest stop": 1,
}
RECOVERY_SECONDS = 3  # for which a fault's effects outlast it
_WAKES = (
    "(SELECT COUNT(*) FROM run_step WHERE run_id = run.id AND run_step.events LIKE '%\"paused\"%')"
)


def judge(everything_heard, no_prefix, speaker, inflicted, storage, servers):
    faults, losses = inflicted.done, inflicted.losses
    stored = defaultdict(list)
    for conversation, role, text in storage.query(
        "SELECT conversation_id, role, text FROM message"
    ):
        stored[conversation, role].append(text)
    kept = [heard for heard in everything_heard if heard.run_id not in losses["runs"]]
    lines = (line for server in servers for line in server.log.splitlines())
    handovers = "".join(line for line in lines if "run handed over" in line)
    broken = {
        heard.number
        for heard in kept
        if heard.model == no_prefix and _broke_twice(heard, speaker, faults, handovers)
    }
    flaws = Counter(_flaw(heard, stored, heard.number in broken) for heard in kept)
    unfinished = "state IN ('ready', 'running', 'waiting')"
    [(running,)] = storage.query(f"SELECT COUNT(*) FROM run WHERE {unfinished}")
    # The question of each of these is its number.
    [(again,)] = storage.query(
        "SELECT COUNT(*) - COUNT(DISTINCT message.text) FROM run JOIN message"
        " ON message.uuid = run.message_id WHERE message.text REGEXP '^[0-9]+$'"
    )
    pairs = [(a, b) for a, b in combinations(faults, 2) if a.overlaps(b.began, b.ended)]
    rereads = [heard.diverged_at for heard in everything_heard if heard.diverged_at]
    takeovers = list(_takeover_seconds(speaker, faults, pairs))
    stops = list(_stop_seconds(everything_heard, speaker, faults))
    spent = _spent_of_each_budget(storage, losses.unreserved)
    return {
        "replies": len(everything_heard),
        "faults": dict(Counter(fault.name for fault in faults)),
        "pairs of faults": len(pairs),
        "upstream failures": sum(call.failed for calls in speaker.calls.values() for call in calls),
        "client reconnections": sum(heard.reconnections for heard in everything_heard),
        "takeovers timed": len(takeovers),
        "runs with a second owner": storage.query(
            f"SELECT COUNT(*) FROM run WHERE epoch > 1 + {_WAKES}"
        )[0][0],
        "stops": sum(bool(heard.stopped_at) for heard in everything_heard),
        "stops timed": len(stops),
        "started over": sum(bool(heard.restarts) for heard in everything_heard),
        "broke twice, with no prefix": len(broken),
        **losses.figures(),
        "reread": len(rereads),
        "budgets used up": sum(usd >= BUDGET_USD for usd in spent),
        "lost": flaws["lost"],
        "repeated": flaws["repeated"] + again,
        "garbled": flaws["garbled"],
        "left running": int(running),
        "reread without two faults": sum(not may_diverge(at, faults) for at in rereads),
        "wrong in the ledger": _ledger_errors(
            [h for h in kept if h.number not in broken], speaker, storage
        ),
        "left reserved": storage.query("SELECT COUNT(*) FROM reservation")[0][0],
        "most calls over a budget": (max(spent) - BUDGET_USD) / CALL_USD,
        "slowest takeover": round(max(takeovers, default=0), 2),
        "slowest stop": round(max(stops, default=0), 2),
    }


def _broke_twice(heard, speaker, faults, handovers):
    """Whether it failed as it lost its worker after starting over, which it does only once."""
    calls = speaker.calls[heard.number][heard.fate.refused :]
    of_workers = (fault for fault in faults if fault.name in ("kill", "freeze"))
    if heard.ending != "error" or len(calls) < 2:
        return False
    if heard.run_id in handovers:  # a reload gets to that only once its new workers have booted
        return True
    return any(fault.overlaps(calls[0].at, calls[-1].at + RECOVERY_SECONDS) for fault in of_workers)


def _flaw(heard, stored, broke_twice):
    replies = stored[heard.conversation, "assistant"]
    words = [int(index) for index in WORD.findall(heard.text)]
    meant = list(range(heard.fate.stop_at or heard.fate.length))
    # A stop may then find it at its last checkpoint, or on its way again.
    if broke_twice or (heard.stopped_at and (heard.diverged_at or heard.restarts)):
        meant = meant[: len(words)]
    is_whole = (broke_twice or heard.ending not in (None, "error")) and words == meant
    is_stored = (stored[heard.conversation, "user"], replies) == ([str(heard.number)], [heard.text])
    if len(replies) > 1 or len(words) > len(set(words)):
        flaw = "repeated"
    elif any(WORD.sub("", text) for text in (heard.text, *replies)):
        flaw = "garbled"
    elif not (is_whole and is_stored):
        flaw = "lost"
    else:
        return None
    heard.flaw = flaw
    print(f"{flaw}: {heard}\n  stored: {replies}")
    return flaw


def may_diverge(at, faults):
    """Only if a worker was lost while Redis failed, or was still recovering."""
    lost = (f for f in faults if f.name in ("kill", "freeze") and f.overlaps(at - 20, at))
    return any(
        other.overlaps(fault.began - RECOVERY_SECONDS, fault.ended + RECOVERY_SECONDS)
        for fault in lost
        for other in faults
        if other.name.endswith("redis")
    )


def saved_just_before_a_kill(faults, storage):
    """Runs whose worker may not have told Redis that they ended: it does so next, if it can."""
    for kill in (fault for fault in faults if fault.name == "kill"):
        near = (
            f for f in faults if f.name.endswith("redis") and f.overlaps(kill.began - 1, kill.began)
        )
        since = min([kill.began, *(fault.began for fault in near)]) - 1
        span = f"{(since + CLOCK_OFFSET) * 1000} AND {(kill.began + CLOCK_OFFSET) * 1000}"
        yield from (
            id for (id,) in storage.query(f"SELECT id FROM run WHERE updated_at BETWEEN {span}")
        )


def _spent_of_each_budget(storage, unreserved):
    """Less what was reserved for calls under way, if a replica lacked that."""
    budgeted = "charge JOIN project ON project.id = project_id WHERE monthly_budget_usd"
    spent = Counter()
    for project, run_id, usd in storage.query(
        f"SELECT project_id, run_id, SUM(cost_usd) FROM {budgeted} GROUP BY 1, 2"
    ):
        spent[project] += max(0, (usd or 0) - unreserved[run_id])
    for project in (project for project, usd in spent.items() if usd > BUDGET_USD + CALL_USD):
        calls = "SELECT run_id, created_at, latency_ms, status FROM charge WHERE project_id"
        found = storage.query(f"{calls} = '{project}' ORDER BY created_at")
        print(f"over budget: {found}, unreserved: {unreserved}")
    return list(spent.values())


def _ledger_errors(everything_heard, speaker, storage):
    """The call that finished a reply has one charge, with the upstream's own count."""
    counted = defaultdict(list)
    exact = "SELECT run_id, input_tokens, output_tokens FROM charge WHERE NOT estimated"
    for run_id, *usage in storage.query(f"{exact} AND output_tokens"):
        counted[run_id].append(tuple(usage))
    errors = 0
    for heard in filter(lambda heard: not heard.fate.stop_at, everything_heard):
        mark = heard.text[-4:-3] or "?"  # of the call that said the last word
        sent = [call.usage for call in speaker.calls[heard.number] if call.usage]
        # If its worker died after the last word, another call has added the ending.
        is_right = len(found := counted[heard.run_id]) == 1 and found[0] in sent
        if not (is_right and found[0][0] >= ord(mark)):
            print(f"ledger: {heard}\n  upstream: {sent}, charges: {found}")
            errors += 1
    return errors


def _takeover_seconds(speaker, faults, pairs):
    """From a lone fault to the call that continues a reply which was under way at the time."""
    for fault in set(faults).difference(*pairs):
        for calls in speaker.calls.values() if fault.name in ("kill", "freeze") else ():
            for before, after in pairwise(calls):
                if before.at < fault.began < after.at and not before.failed:
                    yield after.at - fault.began


def _stop_seconds(everything_heard, speaker, faults):
    """From asking to the upstream's closing. Not while the worker is frozen, as it can close
    nothing, nor while the database is away, as the credential is checked there."""
    untimed = [fault for fault in faults if fault.name == "freeze" or "mysql" in fault.name]
    for heard in filter(lambda heard: heard.stopped_at, everything_heard):
        at, calls = heard.stopped_at, speaker.calls[heard.number]
        closed_at = max((call.closed_at for call in calls if call.closed_at), default=at)
        if not any(fault.overlaps(at, closed_at) for fault in untimed):
            if closed_at - at > TARGETS["slowest stop"]:
                near = [
                    (f.name, f.began - at, f.ended - at)
                    for f in faults
                    if f.overlaps(at - 20, at + 20)
                ]
                times = [(call.at - at, (call.closed_at or at) - at) for call in calls]
                print(f"slow stop: {heard}\n  seconds after it: faults {near}, calls {times}")
            yield max(0, closed_at - at)
