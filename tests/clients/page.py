"""The snippets of docs/clients.md, so that the tests run what a reader would copy."""

import re

from tests.support.server import REPOSITORY

_ADDRESS, _MODEL = "http://127.0.0.1:8080", "my-model"
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Page:
    def __init__(self, url):
        self._url = url
        self._text = (REPOSITORY / "docs/clients.md").read_text(encoding="utf-8")

    def snippets(self, heading, language, model=_MODEL):
        """A section's blocks in one language, with this server's address and this model."""
        section = self._text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
        return [
            code.replace(_ADDRESS, self._url).replace(_MODEL, str(model))
            for kind, code in _BLOCK.findall(section)
            if kind == language
        ]
