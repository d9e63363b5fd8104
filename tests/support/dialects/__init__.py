"""The dialects, from the vendor's side.

Each module can say a reply `whole` or as a `stream`, word an `error` or an `error_frame`, and
list its `objections` to a request.
"""

from tests.support.dialects import anthropic, chat, converse, gemini, responses
from tests.support.reply import Failure
from tests.support.script import Cut, json_body

CHAT = "openai.chat_completions"
RESPONSES = "openai.responses"
ANTHROPIC = "anthropic.messages"
GEMINI = "gemini.generate_content"
CONVERSE = "bedrock.converse"
# Those that clients speak too.
DIALECTS = {"chat": CHAT, "responses": RESPONSES, "anthropic": ANTHROPIC, "gemini": GEMINI}


def speak(reply, request):
    """The steps that give this `Reply` or `Failure` in the form that the request asked for."""
    dialect = _dialect_of(request)
    if isinstance(reply, Failure):
        return json_body(dialect.error(reply), reply.status, reply.headers)
    return (_streamed if request.is_streamed else _whole)(dialect, reply, request)


def objection(request, vendor, spoken):
    """Why the real vendor, having given the `spoken` replies, would refuse this request."""
    return next(_dialect_of(request).objections(request, vendor, spoken), None)


def _dialect_of(request):
    if "generatecontent" in request.path.lower():
        return gemini
    if "rawpredict" in request.path.lower():
        return anthropic
    by_ending = {"responses": responses, "messages": anthropic}
    by_ending |= {"converse": converse, "converse-stream": converse}
    return by_ending.get(request.path.partition("?")[0].split("/")[-1], chat)


def _streamed(dialect, reply, request):
    for step in dialect.stream(reply, request):
        if isinstance(step, Failure):
            yield from (dialect.error_frame(step), Cut.END)
        else:
            yield step


def _whole(dialect, reply, _request):
    for piece in reply.pieces:
        if isinstance(piece, Failure):
            yield from (*json_body(dialect.error(piece)), Cut.END)
        elif not isinstance(piece, str):
            yield piece
    yield from json_body(dialect.whole(reply))
