"""The small pieces that the writers of all dialects build with."""

import base64
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from core.errors import Invalid
from core.events import ProviderEvent, ToolStart
from core.json import Json, to_json
from core.messages import Media, Message, Native, ToolCall
from core.request import OutputFormat
from providers.guard import DROP_HINT, is_hosted
from providers.target import Target

# The text of a message that a vendor requires and the history does not have.
FILLER = "…"
# Where a prompt may be cached, in Anthropic's form and in OpenAI's.
MARK, OPENAI_MARK = "cache_control", "prompt_cache_breakpoint"
USUAL_MARK: Json = {MARK: {"type": "ephemeral"}}


def renamed(calls: dict[str, ToolCall], events: Iterator[ProviderEvent]) -> Iterator[ProviderEvent]:
    """Gives a reply's calls the names and native fields that `calls` has for the names we sent."""
    for event in events:
        if isinstance(event, ToolStart) and (original := calls.get(event.name)):
            event = replace(event, name=original.name, native=original.native or event.native)
        yield event


def mark_in(extra: Json) -> Json:
    """Of a part's or tool's fields, only its cache mark."""
    if isinstance(extra.get(MARK), dict):
        return {MARK: extra[MARK]}
    return dict(USUAL_MARK) if extra.get(OPENAI_MARK) else {}


def untranslatable(field: str, target: Target) -> Invalid:
    message = f"{field} cannot be translated for {target.model}, which speaks {target.dialect}."
    return Invalid(message, code="unsupported_parameter", field=field)


def native_tool(tool: Native, target: Target) -> Json:
    if tool.dialect != target.dialect:
        refusal = untranslatable("tools", target)
        kind = str(tool.data.get("type") or next(iter(tool.data), ""))[:64]
        message = f"{refusal.message} It has no '{kind}' tool." + DROP_HINT * is_hosted(tool.data)
        raise Invalid(message, code=refusal.code, field=refusal.field)
    return tool.data


def json_instruction(output: OutputFormat) -> Message:
    """A prompt that asks for JSON, for a vendor that has no field for that."""
    shape = f" that fits this JSON Schema: {to_json(output.schema)}" if output.schema else "."
    kind = "object" if (output.schema or {}).get("type", "object") == "object" else "value"
    return Message.of("system", f"Answer with one JSON {kind} and nothing else{shape}")


def decode_text(document: Media) -> str:
    try:
        return base64.b64decode(f"{document.data}==").decode(errors="replace")
    except ValueError:
        raise Invalid("messages: a document is not valid base64.", field="messages") from None


def with_user_first(messages: list[Message]) -> list[Message]:
    """For vendors whose conversation must open with the user."""
    opening = next((i for i, m in enumerate(messages) if m.role != "system"), len(messages))
    if opening < len(messages) and messages[opening].role == "user":
        return messages
    return [*messages[:opening], Message.of("user", FILLER), *messages[opening:]]


def alternating(items: Iterable[Json], content_field: str) -> list[Json]:
    """Joins adjacent messages of one role, for vendors that require alternating roles.

    System messages stay apart, as each one's fields apply to it alone.
    """
    joined: list[Json] = []
    for item in items:
        if item["role"] == "system":
            joined += [item] if item[content_field] or "output_config" in item else []
        elif joined and joined[-1]["role"] == item["role"]:
            content = joined[-1][content_field]
            content += item[content_field]
            joined[-1] = item | joined[-1]
        elif item[content_field]:
            joined.append(item)
    return joined
