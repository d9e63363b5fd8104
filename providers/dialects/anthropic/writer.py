"""Anthropic Messages."""

import re
from collections.abc import Sequence
from urllib.parse import quote

import msgspec
from msgspec.structs import replace

from core.json import Json, drop_none, merged, other_fields
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import ANTHROPIC, ChatRequest, Tool
from providers.billing import WEB_SEARCHES
from providers.catalogue.facts import LATE_SYSTEM, SYSTEM_ROLE
from providers.dialects.anthropic import claude
from providers.dialects.anthropic.reader import AnthropicReader, ClaudeRefusal
from providers.dialects.base import Dialect, SystemPlace
from providers.dialects.writing import (
    FILLER,
    decode_text,
    json_instruction,
    native_tool,
    untranslatable,
    with_user_first,
)
from providers.guard import Guarded
from providers.http import addresses
from providers.http.credentials import google_headers
from providers.target import Target

DIRECT_CALLER = {"type": "direct"}
_NOT_COUNTED = ("max_tokens", "stop_sequences", "temperature", "top_p", "top_k", "metadata")
# Claude Code opens its prompt with this line. It changes with each request, so it would defeat
# the prompt cache of any vendor that takes it for text.
_BILLING_HEADER = re.compile(r"\s*x-anthropic-billing-header:[^\n]*\n*")


class AnthropicDialect(Dialect):
    name = ANTHROPIC
    reader = AnthropicReader
    refusal = ClaudeRefusal
    guarded = Guarded(
        top_level={"fallbacks", "fallbackcredittoken", "container", "mcpservers"},
        anywhere={"fileid"},
        user_data={"metadata", "inputschema", "schema"},
    )
    payload_fields = """max_tokens messages metadata model stop_sequences stream system temperature
        thinking tool_choice tools top_k top_p"""
    chat_path = "/messages"
    history_field = "messages"
    limit_fields = ("max_tokens",)
    has_prompt_field = True
    models_path = "/models?limit=1000"
    takes_audio = False
    trims_white_space = True
    call_ids = r"[A-Za-z0-9_-]+"
    tool_names = r"[A-Za-z0-9_-]{1,128}"
    keeps_own_tool_names = True
    header_fields = {"anthropic_beta": "anthropic-beta"}

    def shown(self, request: ChatRequest, target: Target) -> Sequence[Message]:
        """Its system messages have fields, which others cannot be left to act on."""
        is_own, messages = target.dialect == ANTHROPIC, request.messages
        if is_own and {LATE_SYSTEM, SYSTEM_ROLE}.isdisjoint(target.facts.refuses):
            return messages
        last = max((i for i, m in enumerate(messages) if m.role == "user"), default=0)
        return [
            m if is_own or m.role != "system" else m.with_parts(map(_after_header, paced(m.parts)))
            for i, m in enumerate(paced(messages))
            if m.role != "system" or _is_shown(m, is_past=i < last)
        ]

    def tool_run_in(self, part: Json) -> str | None:
        is_search = (part.get("type"), part.get("name")) == ("server_tool_use", "web_search")
        return WEB_SEARCHES if is_search else None

    def cloud_url(self, target: Target) -> str:
        return addresses.at_cloud(target, publisher="anthropic", azure_path="/anthropic/v1")

    def path(self, target: Target, stream: bool) -> str:
        if target.vendor.cloud == "google":
            verb = "streamRawPredict" if stream else "rawPredict"
            return f"/models/{quote(target.model, safe='@')}:{verb}"
        return super().path(target, stream)

    def call_fields(self, target: Target, stream: bool) -> Json:
        if target.vendor.cloud == "google":
            return {"anthropic_version": "vertex-2023-10-16"} | drop_none(stream=stream or None)
        return super().call_fields(target, stream)

    def count_request(self, target: Target, body: Json) -> tuple[str, Json, str]:
        counted = {name: value for name, value in body.items() if name not in _NOT_COUNTED}
        return f"{self.path(target, stream=False)}/count_tokens", counted, "input_tokens"

    def headers(self, target: Target) -> dict[str, str]:
        if target.vendor.cloud == "google":
            return google_headers(target)
        return {"anthropic-version": "2023-06-01"} | drop_none(**{"x-api-key": target.api_key})

    def system_place(self, request: ChatRequest, target: Target) -> SystemPlace:
        """Only some models take one later on, so only its own clients' messages are tried."""
        return "anywhere" if request.dialect == ANTHROPIC else "leading"

    def takes_marks(self, target: Target) -> bool:
        return target.facts.takes_cache_marks is not False

    def hints(self, request: ChatRequest, target: Target) -> Json:
        hints = dict(request.hints)
        if not _takes_own_thinking(request, target):
            hints.pop("thinking", None)
        if effort := (config := hints.get("output_config", {})).get("effort"):
            hints["output_config"] = drop_none(**config | {"effort": target.effort(effort)})
        return hints

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1 or request.logprobs is not None:
            raise untranslatable("n" if request.n > 1 else "logprobs", target)
        is_own = request.dialect == ANTHROPIC
        schema = request.output and request.output.schema
        schema = claude.closed_schema(schema) if schema and not is_own else schema
        if request.output and not schema:
            messages = [json_instruction(request.output), *messages]
        system, turns = _split_system(with_user_first(messages), is_own)
        body = drop_none(
            system=_system(system, target, is_own),
            messages=claude.turns(_message(turn, target) for turn in paced(turns)),
            max_tokens=claude.reply_limit(request, target),
            tools=_tools(request, target) or None,
            tool_choice=_tool_choice(request) if request.tools else None,
            stop_sequences=list(request.stop) or None,
            output_config={"format": {"type": "json_schema", "schema": schema}} if schema else None,
        )
        if is_own:
            body |= drop_none(
                temperature=request.temperature, top_p=request.top_p, top_k=request.top_k
            )
        if _takes_own_thinking(request, target):
            return body
        thinking = claude.thinking_fields(request, turns, target)
        sampling = {} if is_own or claude.thinks(thinking) else claude.sampling(request)
        return merged(body, thinking) | sampling


def _is_shown(system: Message, is_past: bool) -> bool:
    """Not if it holds no content, or `clear_at` hides it once the user writes again."""
    is_cleared = is_past and system.extra.get("clear_at") == "next_user_message"
    return not (is_cleared or all(part == Text("") for part in system.parts))


def _after_header(part: Part) -> Part:
    if isinstance(part, Text) and (header := _BILLING_HEADER.match(part.text)):
        rest = part.text[header.end() :]
        return replace(part, text=rest) if rest else Text("")
    return part


def _takes_own_thinking(request: ChatRequest, target: Target) -> bool:
    """Whether the client's `thinking` can go on as it is."""
    own, facts = request.hints.get("thinking"), target.facts
    if own is None or facts.reasons is False:
        return False
    match own["type"]:
        case "disabled":
            return not facts.always_thinks
        case "adaptive":
            return facts.thinking_style != "budget"
        case "enabled":
            budget = request.thinking.tokens if request.thinking else 0
            is_capped = budget >= (target.max_tokens or budget + 1)
            return not is_capped and facts.takes_budget is not False
    return True


def _split_system(messages: list[Message], is_own: bool) -> tuple[list[Part], list[Message]]:
    """Only some models take a system message among the others, so only a client's own stays."""
    opening = next(i for i, message in enumerate(messages) if message.role != "system")
    is_moved = [
        m.role == "system" and not (is_own and (i > opening or m.extra))
        for i, m in enumerate(messages)
    ]
    system = [p for m, moved in zip(messages, is_moved, strict=True) if moved for p in m.parts]
    return system, [m for m, moved in zip(messages, is_moved, strict=True) if not moved]


def _system(parts: list[Part], target: Target, is_own: bool) -> str | list[Json] | None:
    blocks = _blocks(parts, target)
    if all(block.keys() == {"type", "text"} for block in blocks) and not (is_own and blocks[1:]):
        return "\n\n".join(block["text"] for block in blocks) or None
    return blocks


def _message(message: Message, target: Target) -> Json:
    blocks = _blocks(message.parts, target)
    if message.role in ("assistant", "system"):
        return message.extra | {"role": message.role, "content": blocks}
    return message.extra | {"role": "user", "content": blocks or [{"type": "text", "text": FILLER}]}


def _blocks(parts: Sequence[Part], target: Target) -> list[Json]:
    return [block for part in paced(parts) if (block := _block(part, target))]


def _block(part: Part, target: Target) -> Json | None:
    match part:
        case Text() if part.text.strip():
            return part.extra | {"type": "text", "text": part.text}
        case Media():
            return merged(part.extra, _media(part, target))
        case Reasoning() if part.signature and part.signature.form == "redacted":
            return part.extra | {"type": "redacted_thinking", "data": part.signature.value}
        case Reasoning() if part.signature:
            thought = {"thinking": part.text, "signature": part.signature.value}
            return part.extra | {"type": "thinking", **thought}
        case ToolCall():
            call = {"id": part.id, "name": part.name, "input": msgspec.json.decode(part.arguments)}
            return _call_fields(part, target) | {"type": "tool_use", **call}
        case ToolResult():
            result = drop_none(
                type="tool_result",
                tool_use_id=part.call_id,
                content=_blocks(part.content, target) if part.media else part.text,
                is_error=part.is_error or None,
            )
            return result | part.extra
        case Native():
            return dict(part.data)
    return None


def _call_fields(call: ToolCall, target: Target) -> Json:
    """Clients return the `caller` that our replies must have, which other hosts may not know."""
    is_implied = target.vendor.dialect != ANTHROPIC and call.extra.get("caller") == DIRECT_CALLER
    return other_fields(call.extra, ["caller"]) if is_implied else call.extra


def _media(media: Media, target: Target) -> Json:
    if media.kind == "audio":
        raise untranslatable("input_audio", target)
    source = {"type": "base64", "media_type": media.media_type, "data": media.data}
    if media.url:
        source = {"type": "url", "url": media.url}
    elif media.media_type.startswith("text/"):
        source = {"type": "text", "media_type": "text/plain", "data": decode_text(media)}
    return {"type": "image" if media.kind == "image" else "document", "source": source}


def _tools(request: ChatRequest, target: Target) -> list[Json]:
    may_be_strict = claude.may_be_strict(request, target)

    def wire(tool: Tool | Native) -> Json:
        if isinstance(tool, Native):
            return native_tool(tool, target)
        schema, strict = {"type": "object", **(tool.parameters or {})}, tool.strict
        if request.dialect != ANTHROPIC:
            schema, strict = claude.tool_schema(tool, may_be_strict)
        return tool.extra | drop_none(
            name=tool.name, description=tool.description, input_schema=schema, strict=strict
        )

    return list(map(wire, paced(request.tools)))


def _tool_choice(request: ChatRequest) -> Json | None:
    serial = request.parallel_tool_calls is False and request.tool_choice != "none"
    if not (request.forced_tool or request.tool_choice or serial):
        return None
    kind = "any" if request.tool_choice == "required" else request.tool_choice or "auto"
    return drop_none(
        type="tool" if request.forced_tool else kind,
        name=request.forced_tool,
        disable_parallel_tool_use=serial or None,
    )
