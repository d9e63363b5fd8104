"""Vendors as data. A vendor that speaks a known dialect is one more row."""

import re
from dataclasses import dataclass, field

from core.json import Json
from core.request import ANTHROPIC, CHAT_COMPLETIONS, GEMINI

_SAMPLING = ("temperature", "top_p", "frequency_penalty", "presence_penalty")
TASK_PATHS = {
    "embeddings": "/embeddings",
    "rerank": "/rerank",
    "images": "/images/generations",
    "transcription": "/audio/transcriptions",
    "speech": "/audio/speech",
}


def _offers(*kinds: str) -> dict[str, str]:
    return {kind: TASK_PATHS[kind] for kind in kinds}


@dataclass(frozen=True)
class Vendor:
    kind: str
    name: str
    base_url: str
    dialect: str = CHAT_COMPLETIONS
    # Its key is read from <prefix>_API_KEY. A vendor without a prefix needs no key.
    env_prefix: str | None = None
    default_model: str | None = None
    price_list: str | None = None  # its id in genai-prices; "" to go by the model's name
    tasks: dict[str, str] = field(default_factory=dict)  # the calls besides chat, and their paths
    key_path: str | None = None  # checks a key, where the model list is open to anyone
    call_ids: str = r".{1,64}"  # the tool-call ids it accepts
    # Body fields that models matching a pattern refuse.
    refuses: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # Models that refuse to be told whether to reason, and those that cannot stop reasoning.
    never_thinks: str | None = None
    always_thinks: str | None = None
    # True if it continues a final assistant message, or else refuses it, and never answers anew.
    # None if that depends on the server or the model behind it.
    takes_prefix: bool | None = False

    # The rest describes the vendor's variety of chat completions.
    max_tokens_field: str = "max_tokens"
    max_temperature: float = 2
    min_top_p: float = 0
    max_stops: int | None = None
    supports_json_schema: bool = True
    needs_user_turn: bool = False
    needs_reply_after_tools: bool = False
    marks_prefix: bool = False  # a final assistant message must say `prefix: true`
    prefix_path: str | None = None  # takes the place of `/v1` for such a request
    reasoning_field: str | None = None  # where it wants the reasoning of a tool call sent back
    needs_reasoning_back: bool = False  # even if there was none
    effort_field: str | None = "reasoning_effort"
    thinks_with_forced_tool: bool = True
    effort_turns_off: bool = True  # effort "none" is understood
    thinking_on: Json = field(default_factory=dict)
    thinking_off: Json = field(default_factory=lambda: {"reasoning_effort": "none"})

    @property
    def needs_key(self) -> bool:
        return self.env_prefix is not None

    def refused_by(self, model: str) -> list[str]:
        return [
            name for pattern, names in self.refuses if re.search(pattern, model) for name in names
        ]


_ROWS = (
    Vendor(
        "openai",
        "OpenAI",
        "https://api.openai.com/v1",
        env_prefix="OPENAI",
        default_model="gpt-4.1-mini",
        price_list="openai",
        tasks=_offers("embeddings", "images", "transcription", "speech"),
        call_ids=r".{1,40}",
        refuses=(("", ("top_k",)), (r"^(o\d|gpt-[5-9])", _SAMPLING)),
        never_thinks=r"^(gpt-[34]|chatgpt)",
        always_thinks=r"^(o\d|gpt-5($|-))",
        max_tokens_field="max_completion_tokens",
        thinking_on={"reasoning_effort": "medium"},
    ),
    Vendor(
        "claude",
        "Anthropic",
        "https://api.anthropic.com/v1",
        ANTHROPIC,
        env_prefix="ANTHROPIC",
        default_model="claude-haiku-4-5",
        price_list="anthropic",
        takes_prefix=True,
        refuses=((r"opus-4-[7-9]|claude-[a-z]+-[5-9]", ("temperature", "top_p", "top_k")),),
        never_thinks=r"claude-(2|3-[a-z5])",
    ),
    Vendor(
        "gemini",
        "Google Gemini",
        "https://generativelanguage.googleapis.com/v1beta",
        GEMINI,
        env_prefix="GEMINI",
        default_model="gemini-2.5-flash",
        price_list="google",
        never_thinks=r"gemini-(1|2\.0)|gemma",
        always_thinks=r"-pro",
    ),
    Vendor(
        "deepseek",
        "DeepSeek",
        "https://api.deepseek.com",
        env_prefix="DEEPSEEK",
        default_model="deepseek-chat",
        price_list="deepseek",
        takes_prefix=True,
        prefix_path="/beta",
        supports_json_schema=False,
        marks_prefix=True,
        reasoning_field="reasoning_content",
        needs_reasoning_back=True,
        thinks_with_forced_tool=False,
        effort_turns_off=False,
        thinking_on={"thinking": {"type": "enabled"}},
        thinking_off={"thinking": {"type": "disabled"}},
    ),
    Vendor(
        "zhipu",
        "Zhipu",
        "https://open.bigmodel.cn/api/paas/v4",
        env_prefix="ZHIPU",
        default_model="glm-4.6",
        price_list="zhipuai",
        tasks=TASK_PATHS,
        max_temperature=1,
        min_top_p=0.01,
        max_stops=1,
        supports_json_schema=False,
        needs_user_turn=True,
        reasoning_field="reasoning_content",
        effort_field=None,
        thinking_on={"thinking": {"type": "enabled"}},
        thinking_off={"thinking": {"type": "disabled"}},
    ),
    Vendor(
        "xai",
        "xAI",
        "https://api.x.ai/v1",
        env_prefix="XAI",
        default_model="grok-4",
        price_list="x-ai",
        tasks=_offers("images"),
        refuses=((r"grok-(3-mini|[4-9])", ("frequency_penalty", "presence_penalty")),),
        reasoning_field="reasoning_content",
        thinking_off={},
    ),
    Vendor(
        "openrouter",
        "OpenRouter",
        "https://openrouter.ai/api/v1",
        env_prefix="OPENROUTER",
        default_model="openai/gpt-4.1-mini",
        price_list="openrouter",
        takes_prefix=None,
        tasks=TASK_PATHS | {"images": "/images"},
        key_path="/key",
        effort_field="reasoning.effort",
        thinking_on={"reasoning": {"enabled": True}},
        thinking_off={"reasoning": {"enabled": False}},
    ),
    Vendor(
        "groq",
        "Groq",
        "https://api.groq.com/openai/v1",
        env_prefix="GROQ",
        default_model="llama-3.3-70b-versatile",
        price_list="groq",
        takes_prefix=True,
        tasks=_offers("transcription", "speech"),
        refuses=(("", ("top_k",)),),
        never_thinks=r"llama",
        always_thinks=r"gpt-oss",
    ),
    Vendor(
        "mistral",
        "Mistral",
        "https://api.mistral.ai/v1",
        env_prefix="MISTRAL",
        default_model="mistral-small-latest",
        price_list="mistral",
        takes_prefix=True,
        tasks=_offers("embeddings", "transcription", "speech"),
        call_ids=r"[A-Za-z0-9]{9}",
        refuses=(("", ("stream_options", "top_k", "seed", "user")),),
        max_temperature=1.5,
        needs_reply_after_tools=True,
        marks_prefix=True,
        thinking_on={"reasoning_effort": "high"},
    ),
    Vendor(
        "ollama",
        "Ollama",
        "http://localhost:11434/v1",
        tasks=_offers("embeddings", "transcription"),
        takes_prefix=True,
        reasoning_field="reasoning",
        thinking_on={"reasoning_effort": "medium"},
    ),
    Vendor(
        "custom",
        "Another compatible server",
        "",
        price_list="",
        takes_prefix=None,
        tasks=TASK_PATHS,
        reasoning_field="reasoning_content",
        thinking_on={"chat_template_kwargs": {"enable_thinking": True}},
        thinking_off={"chat_template_kwargs": {"enable_thinking": False}},
    ),
)

VENDORS = {vendor.kind: vendor for vendor in _ROWS}
