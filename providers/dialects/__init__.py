"""One adapter for each wire protocol."""

from providers.dialects.anthropic import Anthropic
from providers.dialects.base import Dialect
from providers.dialects.chat_completions import ChatCompletions
from providers.dialects.converse import Converse
from providers.dialects.gemini import Gemini
from providers.dialects.responses import Responses

DIALECTS: dict[str, Dialect] = {
    dialect.name: dialect
    for dialect in (ChatCompletions(), Responses(), Anthropic(), Gemini(), Converse())
}
