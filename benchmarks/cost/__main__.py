"""python -m benchmarks.cost [WORKLOAD ...]"""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.cost import calls, cpu
from benchmarks.cost.workloads import WORKLOADS
from benchmarks.speed.report import Report
from benchmarks.speed.rig import Rig
from tests.support.server import REPOSITORY
from tests.support.storage import MySQL


def main() -> bool:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", help="only the workloads with one of these in the name")
    parser.add_argument("--files", action="store_true", help="list the calls in each of our files")
    parser.add_argument("--checkout", type=Path, default=REPOSITORY, help="the code to measure")
    parser.add_argument("--cpu-against", type=Path, help="compare CPU with this other checkout")
    options = parser.parse_args()
    names = [name for name in WORKLOADS if any(word in name for word in options.words or [""])]
    if not names:
        parser.error(f"the workloads are: {'; '.join(WORKLOADS)}")
    report, root = Report(), options.checkout.resolve()
    with ExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack, MySQL)
        if options.cpu_against:
            cpu.compare(rig, report, (root, options.cpu_against.resolve()), names)
        else:
            calls.count(rig, report, root, names, options.files)
    if report.missed:
        print("Make less work, or raise the budget in benchmarks/cost/workloads.py and say why.")
    return bool(report.missed)


sys.exit(main())
