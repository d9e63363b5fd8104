"""Checks every reply against the database and against what the upstream meant to say."""

from collections import Counter, defaultdict
from itertools import pairwise

from tests.durability.chaos.speaker import WORD

TARGETS = {"lost": 0, "repeated": 0, "left running": 0, "slowest takeover": 10, "slowest stop": 1}


def judge(everything_heard, speaker, faults, storage):
    stored = defaultdict(list)
    for conversation, role, text in storage.query(
        "SELECT conversation_id, role, text FROM message"
    ):
        stored[conversation, role].append(text)
    flaws = Counter(_flaw(heard, stored) for heard in everything_heard)
    [(runs, running)] = storage.query("SELECT COUNT(*), SUM(status = 'running') FROM run")
    takeovers = list(_takeover_seconds(speaker, faults))
    stops = list(_stop_seconds(everything_heard, speaker, faults))
    return {
        "replies": len(everything_heard),
        "faults": dict(Counter(fault.name for fault in faults)),
        "upstream failures": sum(call.failed for calls in speaker.calls.values() for call in calls),
        "client reconnections": sum(heard.reconnections for heard in everything_heard),
        "takeovers": len(takeovers),
        "runs with a second owner": storage.query("SELECT COUNT(*) FROM run WHERE epoch > 1")[0][0],
        "stops": sum(bool(heard.stopped_at) for heard in everything_heard),
        "stops timed": len(stops),
        "lost": flaws["lost"],
        "repeated": flaws["repeated"] + max(0, runs - len(everything_heard)),
        "left running": int(running),
        "slowest takeover": round(max(takeovers), 2),
        "slowest stop": round(max(stops), 2),
    }


def _flaw(heard, stored):
    replies = stored[heard.conversation, "assistant"]
    meant = list(range(heard.fate.stop_at or heard.fate.length))
    words = [int(index) for index in WORD.findall(heard.text)]
    is_whole = heard.ending not in (None, "error") and words == meant
    is_whole = is_whole and not WORD.sub("", heard.text)
    is_stored = (stored[heard.conversation, "user"], replies) == ([str(heard.number)], [heard.text])
    if len(replies) > 1 or len(words) > len(set(words)):
        flaw = "repeated"
    elif not (is_whole and is_stored):
        flaw = "lost"
    else:
        return None
    print(f"{flaw}: {heard}\n  stored: {replies}")
    return flaw


def _takeover_seconds(speaker, faults):
    """From the fault to the call that continues a reply which was under way at the time."""
    for fault in faults:
        for calls in speaker.calls.values() if fault.name in ("kill", "freeze") else ():
            for before, after in pairwise(calls):
                if before.at < fault.began < after.at and not before.failed:
                    yield after.at - fault.began


def _stop_seconds(everything_heard, speaker, faults):
    """From asking to the upstream's closing. A frozen worker can close nothing, so not then."""
    freezes = [fault for fault in faults if fault.name == "freeze"]
    for heard in filter(lambda heard: heard.stopped_at, everything_heard):
        closings = [call.closed_at for call in speaker.calls[heard.number] if call.closed_at]
        closed_at = max(closings, default=heard.stopped_at)
        if not any(f.began < closed_at and heard.stopped_at < f.ended for f in freezes):
            if closed_at - heard.stopped_at > TARGETS["slowest stop"]:
                at = heard.stopped_at
                near = [(f.name, f.began - at) for f in faults if -20 < f.began - at < 20]
                calls = [(c.at - at, (c.closed_at or at) - at) for c in speaker.calls[heard.number]]
                print(f"slow stop: {heard}\n  seconds after it: faults {near}, calls {calls}")
            yield max(0, closed_at - heard.stopped_at)
