"""One adapter for each wire protocol."""

from providers.dialects.anthropic.writer import AnthropicDialect
from providers.dialects.base import Dialect
from providers.dialects.chat_completions.writer import ChatCompletionsDialect
from providers.dialects.converse.writer import ConverseDialect
from providers.dialects.gemini.writer import GeminiDialect
from providers.dialects.responses.writer import ResponsesDialect

DIALECTS: dict[str, Dialect] = {
    dialect.name: dialect
    for dialect in (
        ChatCompletionsDialect(),
        ResponsesDialect(),
        AnthropicDialect(),
        GeminiDialect(),
        ConverseDialect(),
    )
}
