"""The task that each coding agent is given: to say what a file holds."""

import json
import secrets

from tests.support.reply import Reply

ANSWER = "The notes hold a password."


class Reading:
    """A scripted model that calls a tool, and answers only once the file's text comes back.

    `call_for` makes the call from the request, or gives None for one that offers no such tool.
    """

    def __init__(self, programs, call_for):
        self.secret = f"swordfish-{secrets.token_hex(8)}"
        self.path = programs.write("notes.txt", f"{self.secret}\n")
        self.results = []
        self._call_for = call_for

    def __call__(self, request):
        if results := tool_results(request.json):
            self.results += results
            return Reply(*ANSWER.partition(" ")) if self.has_arrived else Reply("It did not work.")
        if call := self._call_for(request):
            return Reply(reasoning="I should read it.", signature="c2lnbmVk", calls=[call])
        return Reply("A title")

    @property
    def has_arrived(self):
        return self.secret in json.dumps(self.results)


def tool_results(value):
    """In a request of any dialect."""
    match value:
        case {"role": "tool"} | {"functionResponse": _}:
            return [value]
        case {"type": "tool_result" | "function_call_output" | "custom_tool_call_output"}:
            return [value]
        case dict():
            return tool_results(list(value.values()))
        case list():
            return [result for item in value for result in tool_results(item)]
    return []
