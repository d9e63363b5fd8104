"""A request reaches its own dialect as it was, and another with the same meaning."""

import pytest

from tests.support.client import GREETING, expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, RESPONSES
from tests.support.messages import WEATHER, assistant, user
from tests.translation import generators

GENERATORS = {
    CHAT: generators.Chat,
    RESPONSES: generators.Responses,
    ANTHROPIC: generators.Anthropic,
    GEMINI: generators.Gemini,
}
SEEDS = range(150)
OURS = ("model", "stream", "stream_options", "include")  # how the reply reaches us is our choice


def normal(value):
    """Without the differences that every vendor ignores."""
    if isinstance(value, list):
        return list(map(normal, value))
    if not isinstance(value, dict):
        return value
    value = {name: normal(inner) for name, inner in value.items() if inner != {}}
    for name in value.keys() & {"content", "system", "output"}:
        parts = value[name]
        is_text = isinstance(parts, list) and all(p.keys() == {"type", "text"} for p in parts)
        if is_text and (value.get("role") == "tool" or name == "output" or len(parts) == 1):
            value[name] = "".join(part["text"] for part in parts)
    return value


def differences(given, sent, path=""):
    if isinstance(given, dict) and isinstance(sent, dict):
        for name in given.keys() | sent.keys():
            yield from differences(given.get(name), sent.get(name), f"{path}.{name}")
    elif isinstance(given, list) and isinstance(sent, list) and len(given) == len(sent):
        for index, pair in enumerate(zip(given, sent, strict=True)):
            yield from differences(*pair, f"{path}.{index}")
    elif given != sent:
        yield path, given, sent


def test_any_request_reaches_its_own_dialect_unchanged(api, catalogue, dialect):
    vendor = "openrouter" if dialect == CHAT else None
    model = catalogue.add(vendor, dialect, allowVendorFeatures=True)
    model.upstream.strict = False

    for seed in SEEDS:
        generator = GENERATORS[dialect](seed)
        request = generator.request()

        response = api.post(generator.path.format(model=model), request | {"model": model.name})

        assert response.ok, (seed, response.text)
        sent, given = ({k: v for k, v in b.items() if k not in OURS} for b in (model.sent, request))
        assert list(differences(normal(given), normal(sent))) == [], seed


def test_routing_goes_to_a_router_under_the_guard_and_nowhere_else(api, catalogue):
    routing = {"provider": {"order": ["one"]}}
    assert (
        api.ask(catalogue.add("openrouter"), **routing).error["code"]
        == "vendor_feature_not_allowed"
    )

    for other in (catalogue.add("openai"), catalogue.add("claude")):
        assert api.ask(other, **routing).error is None
        assert "provider" not in other.sent


def test_vendors_own_varieties_are_passed_on(api, model):
    details = [{"type": "reasoning.text", "text": "Hm"}]
    history = [user("Hi"), assistant("Yes?", reasoning_details=details), user("Bye")]

    expect(api.chat(model, history, reasoning_effort="default"), 200)

    assert (model.sent["messages"], model.sent["reasoning_effort"]) == (history, "default")


@pytest.mark.parametrize(
    ("fields", "thinking"),
    [
        ({"thinking": {"type": "enabled", "budget_tokens": 3000}}, 3000),
        ({"thinking": {"type": "disabled"}}, 0),
        ({"enable_thinking": False}, 0),
        ({"enable_thinking": True, "thinking_budget": 1500}, 1500),
        ({"reasoning": {"effort": "low", "exclude": True}}, 2048),
        ({"reasoning": {"max_tokens": 4000}}, 4000),
        ({"chat_template_kwargs": {"enable_thinking": False}}, 0),
        ({"reasoning_format": "parsed", "usage": {"include": True}, "return_images": False}, None),
    ],
    ids=str,
)
def test_each_vendors_thinking_switch_is_translated(sent_to, fields, thinking):
    config = sent_to("gemini", "gemini-2.5-flash", random_seed=7, **fields)["generationConfig"]

    assert (config.get("thinkingConfig", {}).get("thinkingBudget"), config["seed"]) == (thinking, 7)


def test_vendors_documents_and_allowed_tools_are_translated(sent_to):
    url = "https://a.example/b.pdf"
    parts = [
        {"type": "document_url", "document_url": url},
        {"type": "file_url", "file_url": {"url": url}},
    ]
    named = {"type": "function", "function": {"name": "weather"}}
    choice = {"type": "allowed_tools", "allowed_tools": {"mode": "required", "tools": [named]}}
    tools = [WEATHER, {"function": {"name": "other"}}]

    body = sent_to("claude", "claude-opus-5", [user(parts)], tools=tools, tool_choice=choice)

    document = {"type": "document", "source": {"type": "url", "url": url}}
    assert body["messages"][0]["content"] == [document] * 2
    assert ([tool["name"] for tool in body["tools"]], body["tool_choice"]) == (
        ["weather"],
        {"type": "any"},
    )


def test_an_input_item_cannot_bring_a_hosted_tool_past_the_guard(api, catalogue):
    item = {"type": "additional_tools", "tools": [{"type": "web_search"}]}
    body = {"model": catalogue.add(dialect=RESPONSES).name, "input": [*GREETING, item]}

    assert (
        expect(api.post("/v1/responses", body), 400)["error"]["code"]
        == "vendor_feature_not_allowed"
    )
