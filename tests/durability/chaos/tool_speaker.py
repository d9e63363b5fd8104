"""An upstream that calls tools as planned. Each step's words are spoken like a plain reply's."""

import json
import time

from tests.durability.chaos.speaker import WORD_SECONDS, Speaker
from tests.durability.chaos.tool_plan import Plan
from tests.support.dialects import chat
from tests.support.script import Cut


class ToolSpeaker(Speaker):
    """`calls` goes by the run's number and the step's."""

    def _locate(self, messages):
        number = int(messages[0]["content"])
        step = sum("tool_calls" in message for message in messages)
        last = max((at for at, m in enumerate(messages) if m["role"] == "tool"), default=0)
        return (number, step), Plan.of(self._seed, number).steps[step], messages[last + 1 :]

    def _ending(self, calls, fate, dice, was_cut):
        # Some servers number each reply's calls from zero.
        prefix = dice.choice(("call", f"call_{dice.getrandbits(32):x}"))
        for index, planned in enumerate(fate.calls):
            arguments = json.dumps({"key": planned.key, "seconds": planned.seconds})
            name = f"{planned.server}__{planned.tool}"
            yield _piece(index, {"name": name, "arguments": arguments[:9]}, id=f"{prefix}_{index}")
            time.sleep(2 * WORD_SECONDS)
            if index == fate.cut_in_call and not was_cut:
                calls[-1].failed = True
                yield dice.choice(list(Cut))
            yield _piece(index, {"arguments": arguments[9:]})
        # The reply's count says which step this was, so that the ledger can be checked.
        step = sum("tool_calls" in message for message in calls[-1].request.json["messages"])
        yield calls[-1].report_usage(len(calls), step + 1)
        yield chat.end("tool_calls" if fate.calls else "stop")


def _piece(index, function, **fields):
    return chat.chunk({"tool_calls": [{"index": index, "function": function} | fields]})
