"""The settings of a server that a public frontend talks to."""

import json

from tests.support.messages import WEATHER

FRONTENDS = ["https://app.example", "https://staging.example:8443"]
PROMPT = "Answer as the gym's coach."
CLOCK = {"type": "function", "function": {"name": "clock", "parameters": {"type": "object"}}}


def settings(folder):
    tools = folder / "tools.json"
    tools.write_text(json.dumps([WEATHER, CLOCK]))
    return {
        "REJOINDER_ALLOW_SIGNUP": "true",
        "REJOINDER_ALLOW_ANONYMOUS": "true",
        "REJOINDER_GUEST_REQUESTS_PER_MINUTE": 600,
        "REJOINDER_CORS_ORIGINS": ", ".join(FRONTENDS),
        "REJOINDER_SYSTEM_PROMPT": PROMPT,
        "REJOINDER_TOOLS_FILE": tools,
    }
