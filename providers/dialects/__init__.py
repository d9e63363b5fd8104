"""One adapter for each wire protocol."""

from providers.dialects.anthropic.writer import Anthropic
from providers.dialects.base import Dialect
from providers.dialects.chat_completions.writer import ChatCompletions
from providers.dialects.converse.writer import Converse
from providers.dialects.gemini.writer import Gemini
from providers.dialects.responses.writer import Responses

DIALECTS: dict[str, Dialect] = {
    dialect.name: dialect
    for dialect in (ChatCompletions(), Responses(), Anthropic(), Gemini(), Converse())
}
