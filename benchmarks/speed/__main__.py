"""python -m benchmarks.speed [PART ...]"""

import argparse
import resource
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed import (
    comparison,
    console,
    files,
    internals,
    ledger,
    scale,
    stalls,
    storage,
    takeover,
    waiting,
)
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig


def main() -> bool:
    parts: dict[str, Callable[[Rig, Report], None]] = {
        "compare": comparison.small_requests,
        "agents": comparison.agents,
        "history": storage.database_traffic,
        "growth": storage.growth,
        "ledger": ledger.ledger,
        "streams": scale.open_streams,
        "workers": scale.two_workers,
        "large": scale.large_requests,
        "long": scale.long_replies,
        "endurance": scale.endurance,
        "stalls": stalls.stalls,
        "takeover": takeover.takeover,
        "waiting": waiting.waiting_runs,
        "files": files.files,
        "console": console.streaming,
        "internals": internals.private_parts,
    }
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=" ".join(parts))
    options = parser.parse_args()
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part {unknown.pop()}")
    most_files = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    report = Report()
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)
        for name in options.parts or parts:
            parts[name](rig, report)
    return bool(report.missed)


sys.exit(main())
