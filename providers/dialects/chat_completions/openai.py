"""The schemas that OpenAI takes, in both chat completions and Responses."""

from msgspec.structs import replace

from core.json import Json
from core.messages import Message
from core.pacing import paced
from core.request import OutputFormat, Tool
from providers.dialects.json_schemas import as_one_object, mapped, nodes_in, types_of
from providers.dialects.writing import json_instruction

_NOT_STRICT = {"oneOf", "allOf", "not", "if", "dependentRequired", "dependentSchemas"}


def tool_for_openai(tool: Tool) -> Tool:
    """One that OpenAI cannot hold to its schema is only told it."""
    schema = _with_items(as_one_object(tool.schema))
    strict = tool.strict and _is_strict(schema)
    return replace(tool, parameters=tool.parameters and schema, strict=strict)


def output_for_openai(
    output: OutputFormat, messages: list[Message]
) -> tuple[OutputFormat | None, list[Message]]:
    """It takes only a schema of an object, and JSON mode only if the prompt asks for JSON."""
    if output.schema is None:
        is_asked = any("json" in message.text.lower() for message in paced(messages))
        return output, messages if is_asked else [json_instruction(output), *messages]
    if output.schema.get("type") != "object":
        return None, [json_instruction(output), *messages]
    schema = _with_items(output.schema)
    strict = output.strict and _is_strict(schema)
    return replace(output, schema=schema, strict=strict), messages


def _with_items(schema: Json) -> Json:
    """OpenAI refuses an array that does not say what it holds."""
    return mapped(schema, lambda n: {"items": {}} | n if "array" in types_of(n) else n)


def _is_strict(schema: Json) -> bool:
    def is_closed(node: Json) -> bool:
        required = node.get("required") or []
        names = node.get("properties") or {}
        return node.get("additionalProperties") is False and all(n in required for n in names)

    return all(
        not node.keys() & _NOT_STRICT and ("object" not in types_of(node) or is_closed(node))
        for node in nodes_in(schema)
    )
