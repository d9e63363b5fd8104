"""A folder for each wire protocol, with all that is particular to it, and the list of them."""

from collections import defaultdict
from collections.abc import Mapping

from providers.dialects.anthropic.writer import AnthropicDialect
from providers.dialects.base import Dialect, Source
from providers.dialects.chat_completions.writer import ChatCompletionsDialect
from providers.dialects.converse.writer import ConverseDialect
from providers.dialects.gemini.writer import GeminiDialect
from providers.dialects.responses.writer import ResponsesDialect
from providers.guard import Guarded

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
# A router passes on the fields of other dialects, so the rules of each hold for all.
_RULES = zip(*(dialect.guarded for dialect in DIALECTS.values()), strict=True)
GUARDED = Guarded(*(frozenset().union(*names) for names in _RULES))
# Our own APIs and parts are in no vendor's dialect, and get the defaults.
SOURCES: Mapping[str | None, Source] = defaultdict(Source, DIALECTS.items())
