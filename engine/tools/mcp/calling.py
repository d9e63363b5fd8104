"""One tool call, with the further rounds in which a server may ask for input."""

import gevent

from core.json import Json, drop_none
from engine.tools.mcp.headers import argument_headers, encode_value
from engine.tools.mcp.operation import Operation
from engine.tools.mcp.rpc import ErrorAnswer
from engine.tools.mcp.session import Session
from engine.tools.mcp.values import McpError

_MAX_ROUNDS = 8
_ANSWERS: Json = {"elicitation/create": {"action": "decline"}, "roots/list": {"roots": []}}
_NEEDS_INPUT = "The tool asked for input that cannot be given here."


def call(session: Session, operation: Operation, name: str, schema: Json, arguments: Json) -> Json:
    """The final result. Only the first round raises `ErrorAnswer`, which may lead to a resend."""
    params = {"name": name, "arguments": arguments}
    headers = {"Mcp-Name": encode_value(name), **argument_headers(schema, arguments)}
    result = session.call(operation, params, headers)
    for number in range(_MAX_ROUNDS):
        if result.get("resultType") != "input_required":
            return result
        if not session.is_stateless or (answers := _answers(result)) is None:
            break
        if "inputResponses" not in answers:  # the server only wants to be asked again later
            gevent.sleep(0.05 * 2**number)
        try:
            result = session.call(operation, params | answers, headers)
        except ErrorAnswer as error:
            if not error.is_for_request:
                raise McpError(error.message) from None
            return error_result(error.detail or error.message)
    return error_result(_NEEDS_INPUT) if result.get("resultType") == "input_required" else result


def error_result(text: str) -> Json:
    return {"content": [{"type": "text", "text": text}], "isError": True}


def _answers(result: Json) -> Json | None:
    """What continues the call. Without any, a repeat would be a second call."""
    requests, state = result.get("inputRequests") or {}, result.get("requestState")
    if not isinstance(requests, dict) or not isinstance(state, str | None):
        return None
    responses = {}
    for key, request in requests.items():
        match request:
            case {"method": str(method)} if method in _ANSWERS:
                responses[key] = _ANSWERS[method]
            case _:
                return None
    return drop_none(inputResponses=responses or None, requestState=state) or None
