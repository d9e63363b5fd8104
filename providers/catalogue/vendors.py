"""Vendors as data. A vendor that speaks a known dialect is one more row."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from core.json import Json
from core.request import ANTHROPIC, CHAT_COMPLETIONS, CONVERSE, GEMINI, RESPONSES

PLAIN_TOOL_NAMES = r"[A-Za-z0-9_-]{1,64}"
TASK_PATHS = {
    "embeddings": "/embeddings",
    "rerank": "/rerank",
    "images": "/images/generations",
    "transcription": "/audio/transcriptions",
    "speech": "/audio/speech",
}
# What a model's name suggests at any vendor. These only rank the candidates for a default.
MODEST_NAMES = re.compile(r"\b(mini|flash|small|haiku|lite)\b")
COSTLY_NAMES = re.compile(r"\b(pro|opus|fable|max|premier|ultra|o1)\b")
OUTDATED_NAMES = re.compile(r"gpt-3|gpt-4(-|$)|davinci|dall-e|\b(ada|curie)\b")
SPECIAL_NAMES = re.compile(
    r"audio|search|preview|vision|code|robotics|translat|voxtral|llava|upscale|diarize|^ft:"
    r"|\b(mt|ocr|exp|omni|lora|vl|edit|english|arabic)\b|:(batch|free)"
)


def _offers(*kinds: str) -> dict[str, str]:
    return {kind: TASK_PATHS[kind] for kind in kinds}


@dataclass(frozen=True)
class Vendor:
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
    env_prefix: str | None = None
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
    tasks: dict[str, str] = field(default_factory=dict)  # the calls besides chat, and their paths
    versioned_paths: tuple[str, ...] = ()  # those that lie under /v1, though the others do not
    key_path: str | None = None  # checks a key, where the model list is open to anyone
    call_ids: str = r".{1,64}"  # the tool-call ids it accepts
    tool_names: str | None = None
    refuses: tuple[str, ...] = ()  # body fields, whatever the model
    renames: dict[str, str] = field(
        default_factory=dict
    )  # body fields that it has another name for
    # True if it continues a final assistant message, or else refuses it, and never answers anew.
    # None if that depends on the server or the model behind it.
    takes_prefix: bool | None = False

    # The rest describes the vendor's variety of chat completions.
    max_tokens_field: str = "max_tokens"
    max_temperature: float = 2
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
    effort_field: str | None = "reasoning_effort"
    thinks_with_forced_tool: bool = True
    effort_turns_off: bool = True  # effort "none" is understood
    thinking_on: Json = field(default_factory=dict)
    thinking_off: Json = field(default_factory=lambda: {"reasoning_effort": "none"})


_THINKING_ENABLED = {"thinking": {"type": "enabled"}}
_THINKING_DISABLED = {"thinking": {"type": "disabled"}}

_OPENAI = Vendor(
    "openai",
    "OpenAI",
    "https://api.openai.com/v1",
    other_dialects=(RESPONSES,),
    has_all_in_responses=True,
    env_prefix="OPENAI",
    modest_models=("gpt-*-luna", "gpt-[0-9]*-mini"),
    default_model="gpt-5.6-luna",
    price_list="openai",
    drawing_model="gpt-image-1",
    takes_pdfs=True,
    tasks=_offers("embeddings", "images", "transcription", "speech"),
    call_ids=r".{1,40}",
    tool_names=PLAIN_TOOL_NAMES,
    refuses=("top_k",),
    max_tokens_field="max_completion_tokens",
    max_stops=4,
    checks_schemas=True,
    takes_developer_role=True,
    thinking_on={"reasoning_effort": "medium"},
)
_CUSTOM = Vendor(
    "custom",
    "Another compatible server",
    "",
    is_router=True,
    needs_key=False,
    price_list="",
    takes_prefix=None,
    tasks=TASK_PATHS,
    uses_chat_template=True,
    reasoning_field="reasoning_content",
    thinking_on={"chat_template_kwargs": {"enable_thinking": True}},
    thinking_off={"chat_template_kwargs": {"enable_thinking": False}},
)


def _self_hosted(kind: str, name: str, port: int) -> Vendor:
    url = f"http://localhost:{port}/v1"
    return replace(_CUSTOM, kind=kind, name=name, base_url=url, env_prefix=kind.upper())


_ROWS = (
    _OPENAI,
    Vendor(
        "claude",
        "Anthropic",
        "https://api.anthropic.com/v1",
        ANTHROPIC,
        env_prefix="ANTHROPIC",
        version_path="/v1",
        modest_models=("claude-haiku-*", "claude-sonnet-*"),
        default_model="claude-haiku-4-5",
        lists_dated_names=True,
        price_list="anthropic",
        takes_prefix=True,
        takes_pdfs=True,
    ),
    Vendor(
        "gemini",
        "Google Gemini",
        "https://generativelanguage.googleapis.com/v1beta",
        GEMINI,
        env_prefix="GEMINI",
        key_variables=("GOOGLE_API_KEY",),
        url_variables=("GOOGLE_GEMINI_BASE_URL",),
        version_path="/v1beta",
        modest_models=("gemini-[3-9]*-flash", "gemini-flash-latest"),
        default_model="gemini-flash-latest",
        price_list="google",
        takes_pdfs=True,
    ),
    Vendor(
        "deepseek",
        "DeepSeek",
        "https://api.deepseek.com",
        env_prefix="DEEPSEEK",
        default_model="deepseek-v4-flash",
        price_list="deepseek",
        tool_names=PLAIN_TOOL_NAMES,
        takes_prefix=True,
        prefix_path="/beta",
        max_stops=16,
        supports_json_schema=False,
        marks_prefix=True,
        reasoning_field="reasoning_content",
        needs_reasoning_back=True,
        thinks_with_forced_tool=False,
        effort_turns_off=False,
        thinking_on=_THINKING_ENABLED,
        thinking_off=_THINKING_DISABLED,
    ),
    Vendor(
        "zhipu",
        "Zhipu",
        "https://open.bigmodel.cn/api/paas/v4",
        env_prefix="ZHIPU",
        default_model="glm-4.7",
        price_list="zhipuai",
        tasks=TASK_PATHS,
        max_temperature=1,
        min_top_p=0.01,
        max_stops=1,
        supports_json_schema=False,
        needs_user_turn=True,
        reasoning_field="reasoning_content",
        effort_field=None,
        thinking_on=_THINKING_ENABLED,
        thinking_off=_THINKING_DISABLED,
    ),
    Vendor(
        "xai",
        "xAI",
        "https://api.x.ai/v1",
        env_prefix="XAI",
        modest_models=("grok-4.3", "grok-*-1-fast-non-reasoning", "grok-*.[0-9]"),
        default_model="grok-4.3",
        price_list="x-ai",
        reports_cost=True,
        tasks=_offers("images"),
        reasoning_field="reasoning_content",
        thinking_off={},
    ),
    Vendor(
        "openrouter",
        "OpenRouter",
        "https://openrouter.ai/api/v1",
        is_router=True,
        env_prefix="OPENROUTER",
        modest_models=("openai/gpt-*-luna", "google/gemini-*-flash"),
        default_model="openai/gpt-5.6-luna",
        price_list="openrouter",
        reports_cost=True,
        takes_prefix=None,
        tasks=TASK_PATHS | {"images": "/images"},
        key_path="/key",
        takes_developer_role=True,
        takes_cache_marks=True,
        effort_field="reasoning.effort",
        thinking_on={"reasoning": {"enabled": True}},
        thinking_off={"reasoning": {"enabled": False}},
        takes_pdfs=True,
    ),
    Vendor(
        "groq",
        "Groq",
        "https://api.groq.com/openai/v1",
        env_prefix="GROQ",
        version_path="/openai/v1",
        modest_models=("openai/gpt-oss-20b", "openai/gpt-oss-*b"),
        default_model="openai/gpt-oss-20b",
        price_list="groq",
        takes_prefix=True,
        tasks=_offers("transcription", "speech"),
        refuses=("top_k",),
        max_stops=4,
    ),
    Vendor(
        "mistral",
        "Mistral",
        "https://api.mistral.ai/v1",
        env_prefix="MISTRAL",
        modest_models=("mistral-small-latest",),
        default_model="mistral-small-latest",
        price_list="mistral",
        total_counts_sound=True,
        takes_prefix=True,
        tasks=_offers("embeddings", "transcription", "speech"),
        call_ids=r"[A-Za-z0-9]{9}",
        tool_names=PLAIN_TOOL_NAMES,
        refuses=("stream_options", "top_k", "user", "store", "logit_bias", "safety_identifier"),
        renames={"seed": "random_seed", "dimensions": "output_dimension"},
        max_temperature=1.5,
        document_part="document_url",
        needs_reply_after_tools=True,
        marks_prefix=True,
        thinking_on={"reasoning_effort": "high"},
        takes_pdfs=True,
    ),
    Vendor(
        "together",
        "Together AI",
        "https://api.together.xyz/v1",
        env_prefix="TOGETHER",
        modest_models=("openai/gpt-oss-*b",),
        default_model="openai/gpt-oss-120b",
        price_list="together",
        tasks=TASK_PATHS,
        uses_chat_template=True,
        reasoning_field="reasoning",
        effort_turns_off=False,
        thinking_on={"reasoning": {"enabled": True}},
        thinking_off={"reasoning": {"enabled": False}},
    ),
    Vendor(
        "cerebras",
        "Cerebras",
        "https://api.cerebras.ai/v1",
        env_prefix="CEREBRAS",
        version_path="/v1",
        modest_models=("gpt-oss-*b",),
        default_model="gpt-oss-120b",
        price_list="cerebras",
        refuses=("top_k",),
        max_temperature=1.5,
        max_stops=4,
        reasoning_field="reasoning",
    ),
    Vendor(
        "fireworks",
        "Fireworks AI",
        "https://api.fireworks.ai/inference/v1",
        env_prefix="FIREWORKS",
        modest_models=("*/gpt-oss-*b",),
        default_model="accounts/fireworks/models/gpt-oss-120b",
        price_list="fireworks",
        tasks=_offers("embeddings", "rerank"),
        max_stops=4,
        uses_chat_template=True,
        reasoning_field="reasoning_content",
    ),
    Vendor(
        "perplexity",
        "Perplexity",
        "https://api.perplexity.ai",
        other_dialects=(RESPONSES,),
        env_prefix="PERPLEXITY",
        modest_models=("sonar", "perplexity/sonar"),
        default_model="sonar",
        price_list="perplexity",
        reports_cost=True,
        tasks=_offers("embeddings"),
        versioned_paths=("/models", "/responses", "/embeddings"),
        uses_chat_template=True,
        thinking_off={},
    ),
    Vendor(
        "huggingface",
        "Hugging Face",
        "https://router.huggingface.co/v1",
        is_router=True,
        env_prefix="HUGGINGFACE",  # not HF_TOKEN, which is also set just to download models
        modest_models=("openai/gpt-oss-*b",),
        default_model="openai/gpt-oss-120b",
        price_list="huggingface",
        uses_chat_template=True,
        reasoning_field="reasoning_content",
    ),
    Vendor(
        "dashscope",
        "Alibaba DashScope",
        "https://dashscope-intl.aliyuncs.com/compatible-mode/v1",
        env_prefix="DASHSCOPE",
        modest_models=("qwen*[0-9]-flash", "qwen-flash", "qwen-plus"),
        default_model="qwen-flash",
        tasks=_offers("embeddings"),
        max_temperature=1.99,
        min_top_p=0.01,
        takes_cache_marks=True,
        uses_chat_template=True,
        reasoning_field="reasoning_content",
        effort_field=None,
        thinks_with_forced_tool=False,
        thinking_on={"enable_thinking": True},
        thinking_off={"enable_thinking": False},
    ),
    Vendor(
        "moonshot",
        "Moonshot AI",
        "https://api.moonshot.ai/v1",
        env_prefix="MOONSHOT",
        modest_models=("kimi-k[0-9].[0-9]", "kimi-k[0-9]"),
        default_model="kimi-k2.6",
        price_list="moonshotai",
        max_temperature=1,
        max_stops=5,
        reasoning_field="reasoning_content",
        needs_reasoning_back=True,
        effort_field=None,
        thinks_with_forced_tool=False,
        thinking_on=_THINKING_ENABLED,
        thinking_off=_THINKING_DISABLED,
    ),
    Vendor(
        "cohere",
        "Cohere",
        "https://api.cohere.ai/compatibility/v1",
        env_prefix="COHERE",
        key_variables=("CO_API_KEY",),
        modest_models=("command-a-[0-9]*",),
        default_model="command-a-03-2025",
        price_list="cohere",
        tasks=_offers("embeddings"),
        refuses=("top_k", "store", "metadata", "logit_bias", "parallel_tool_calls"),
        max_stops=5,
        thinking_on={"reasoning_effort": "high"},
    ),
    replace(
        _OPENAI,
        kind="azure",
        name="Azure OpenAI",
        base_url="",
        other_dialects=(RESPONSES, ANTHROPIC),
        cloud="azure",
        env_prefix="AZURE",
        key_variables=("AZURE_OPENAI_API_KEY",),
        url_variables=("AZURE_OPENAI_ENDPOINT", "AZURE_OPENAI_BASE_URL"),
        lists_what_it_serves=False,  # it lists what could be deployed
        price_list="azure",
        max_tokens_field="max_tokens",  # its other makers' models know no other
    ),
    Vendor(
        "bedrock",
        "Amazon Bedrock",
        "https://bedrock-runtime.us-east-1.amazonaws.com",
        CONVERSE,
        cloud="aws",
        env_prefix="BEDROCK",
        key_variables=("AWS_BEARER_TOKEN_BEDROCK",),
        url_variables=("AWS_ENDPOINT_URL_BEDROCK_RUNTIME",),
        modest_models=("*amazon.nova-*lite-v1:0", "*anthropic.claude-haiku-*"),
        default_model="global.amazon.nova-2-lite-v1:0",
        price_list="aws",
        takes_pdfs=True,
    ),
    Vendor(
        "bedrock-mantle",
        "Amazon Bedrock (OpenAI-compatible)",
        "https://bedrock-mantle.us-east-1.api.aws/v1",
        other_dialects=(RESPONSES,),
        cloud="aws",
        env_prefix="BEDROCK_MANTLE",
        modest_models=("openai.gpt-oss-20b", "openai.gpt-oss-*b"),
        default_model="openai.gpt-oss-20b",
        price_list="aws",
        uses_chat_template=True,
    ),
    Vendor(
        "vertex",
        "Google Vertex AI",
        "https://aiplatform.googleapis.com",
        GEMINI,
        other_dialects=(ANTHROPIC,),
        cloud="google",
        env_prefix="VERTEX",
        url_variables=("GOOGLE_VERTEX_BASE_URL",),
        modest_models=("gemini-*[0-9]-flash",),
        default_model="gemini-3.5-flash",
        lists_what_it_serves=False,  # it lists a few, and keeps those that have ended
        price_list="google",
        takes_pdfs=True,
    ),
    Vendor(
        "ollama",
        "Ollama",
        "http://localhost:11434/v1",
        env_prefix="OLLAMA",
        needs_key=False,
        version_path="/v1",
        tasks=_offers("embeddings", "transcription"),
        takes_prefix=True,
        reasoning_field="reasoning",
        thinking_on={"reasoning_effort": "medium"},
    ),
    replace(_self_hosted("vllm", "vLLM", 8000), takes_prefix=True),
    replace(_self_hosted("llamacpp", "llama.cpp", 8080), takes_prefix=True),
    _self_hosted("lmstudio", "LM Studio", 1234),
    _CUSTOM,
)

VENDORS = {vendor.kind: vendor for vendor in _ROWS}
