"""What may differ between vendors. One that speaks a known dialect is a table in vendors.toml."""

import re
import tomllib
from pathlib import Path
from typing import Literal

import msgspec

from core.json import Json
from core.request import CHAT_COMPLETIONS

# What a model's name suggests at any vendor. These only rank the candidates for a default.
MODEST_NAMES = re.compile(r"\b(mini|flash|small|haiku|lite)\b")
COSTLY_NAMES = re.compile(r"\b(pro|opus|fable|max|premier|ultra|o1)\b")
OUTDATED_NAMES = re.compile(r"gpt-3|gpt-4(-|$)|davinci|dall-e|\b(ada|curie)\b")
SPECIAL_NAMES = re.compile(
    r"audio|search|preview|vision|code|robotics|translat|voxtral|llava|upscale|diarize|^ft:"
    r"|\b(mt|ocr|exp|omni|lora|vl|edit|english|arabic)\b|:(batch|free)"
)


class Vendor(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kind: str
    name: str
    base_url: str
    dialect: str = CHAT_COMPLETIONS
    other_dialects: tuple[str, ...] = ()  # used where a model or a client needs one
    has_all_in_responses: bool = False  # so a Responses client is passed on in its own dialect
    cloud: Literal["azure", "aws", "google"] | None = None  # decides addresses and credentials
    # It stands for any model, so it gets what the client sent, and judges that itself.
    is_router: bool = False

    # It is registered from <prefix>_API_KEY and <prefix>_BASE_URL, or from its SDK's own variables.
    env_prefix: str = ""  # its kind in capitals, unless its table says otherwise
    key_variables: tuple[str, ...] = ()
    url_variables: tuple[str, ...] = ()
    needs_key: bool = True
    version_path: str = ""  # what its SDK adds to the address in such a variable
    # Patterns for a modest chat model, the best first, and the name to try without a model list.
    modest_models: tuple[str, ...] = ()
    default_model: str | None = None
    lists_what_it_serves: bool = True
    lists_dated_names: bool = False  # and also answers to each without its date

    price_list: str | None = None  # its id in genai-prices; "" to go by the model's name
    reports_cost: bool = False
    drawing_model: str = ""  # that of its image tool, where a request names none
    takes_pdfs: bool = False  # its models that see images
    total_counts_sound: bool = False  # beside the prompt's tokens, though it is priced by time
    tasks: tuple[str, ...] = ()  # the calls besides chat
    task_paths: dict[str, str] = {}  # where they are not OpenAI's
    versioned_paths: tuple[str, ...] = ()  # those that lie under /v1, though the others do not
    key_path: str | None = None  # checks a key, where the model list is open to anyone
    call_ids: str = r".{1,64}"  # the tool-call ids it accepts
    tool_names: str | None = None
    refuses: tuple[str, ...] = ()  # body fields, whatever the model
    renames: dict[str, str] = {}  # body fields that it has another name for
    # "yes" if it continues a final assistant message, or else refuses it, and never answers anew.
    # "maybe" if that depends on the server or the model behind it.
    takes_prefix: Literal["yes", "no", "maybe"] = "no"

    # The rest describes the vendor's variety of chat completions.
    max_tokens_field: str = "max_tokens"
    max_temperature: int | float = 2  # sent as it is written
    min_top_p: float = 0
    max_stops: int | None = None
    supports_json_schema: bool = True
    checks_schemas: bool = False  # by OpenAI's rules
    takes_developer_role: bool = False
    takes_cache_marks: bool = False
    document_part: Literal["file", "document_url"] = "file"
    uses_chat_template: bool = False  # many of which allow one system message, first
    needs_user_turn: bool = False
    needs_reply_after_tools: bool = False
    marks_prefix: bool = False  # a final assistant message must say `prefix: true`
    prefix_path: str | None = None  # takes the place of `/v1` for such a request
    reasoning_field: str | None = None  # where it wants the reasoning of a tool call sent back
    needs_reasoning_back: bool = False  # even if there was none
    effort_field: str = "reasoning_effort"  # "" if it has none
    thinks_with_forced_tool: bool = True
    effort_turns_off: bool = True  # effort "none" is understood
    thinking_on: Json = {}
    thinking_off: Json = msgspec.field(default_factory=lambda: {"reasoning_effort": "none"})


def _vendor(kind: str, row: Json) -> Vendor:
    own = {"kind": kind, "env_prefix": kind.upper().replace("-", "_")}
    return msgspec.convert(_ROWS.get(row.pop("like", None), {}) | own | row, Vendor)


_ROWS = tomllib.loads(Path(__file__).with_name("vendors.toml").read_text())
VENDORS = {kind: _vendor(kind, row) for kind, row in _ROWS.items()}
