"""A model that we have never heard of refuses something. The wordings are real vendors' own."""

import json

import pytest

from tests.support.back_ends import both_back_ends
from tests.support.client import GREETING, expect
from tests.support.dialects import CHAT
from tests.support.messages import SCHEMA, WEATHER, system, user
from tests.support.reply import Failure, Reply, refusing
from tests.support.waiting import eventually

NO_TEMPERATURE = (
    "Unsupported value: 'temperature' does not support 0.2 with this model. Only the default (1)"
    " value is supported."
)
FORCED = {"tools": [WEATHER], "tool_choice": "required"}
NAMED = FORCED | {"tool_choice": {"type": "function", "function": {"name": "get_weather"}}}
HIGH, OFF = {"reasoning_effort": "high"}, {"reasoning_effort": "none"}
# The vendor, the caller's fields, what the model refuses, its words, and what it then gets.
CASES = {
    "temperature": ("openai", {"temperature": 0.2}, '"temperature"', NO_TEMPERATURE, '"model"'),
    "claude-sampling": (
        *("claude", {"temperature": 0.2}, '"temperature"'),
        *("`temperature` is deprecated for this model.", '"model"'),
    ),
    "penalty": (
        *("gemini", {"presence_penalty": 1, "temperature": 0.5}, "Penalty"),
        *("Penalty is not enabled for this model", '"temperature":0.5'),
    ),
    "camel-case": (
        *("xai", {"presence_penalty": 1}, "presence_penalty"),
        *("Model next does not support parameter presencePenalty.", '"model"'),
    ),
    "hint": (
        *("groq", {"store": False}, '"store"'),
        *("property 'store' is unsupported", '"model"'),
    ),
    "listed-efforts": (
        *("openai", {"reasoning_effort": "minimal"}, '"minimal"'),
        "Unsupported value: 'reasoning_effort' does not support 'minimal' with this model."
        " Supported values are: 'none', 'low', 'medium', 'high', 'xhigh'.",
        '"reasoning_effort":"low"',
    ),
    "default-effort": (
        *("groq", HIGH, '"high"'),
        *("`reasoning_effort` must be one of `none` or `default`", '"reasoning_effort":"default"'),
    ),
    "one-effort": (
        *("custom", {"reasoning_effort": "xhigh"}, '"xhigh"'),
        *("Reasoning effort xhigh is not supported.", '"reasoning_effort":"high"'),
    ),
    "one-temperature": (
        *("custom", {"temperature": 0.2}, '"temperature"'),
        *("temperature must be 1", '"model"'),
    ),
    "levels": (
        *("custom", {"reasoning_effort": "max"}, '"max"'),
        *('level "max" not supported, valid levels: low, medium, high, xhigh', '"xhigh"'),
    ),
    "must-be": (
        *("custom", {"reasoning_effort": "max"}, '"max"'),
        *("Invalid reasoning_effort: must be low, medium or high", '"high"'),
    ),
    "nested-effort": (
        *("openrouter", {"reasoning": {"effort": "xhigh"}}, '"xhigh"'),
        "Unsupported value: 'reasoning.effort' does not support 'xhigh'. Supported values are:"
        " 'low', 'medium', and 'high'.",
        '"reasoning":{"effort":"high"}',
    ),
    "validated-limit": (
        *("custom", {"max_tokens": 9000}, "9000"),
        *("max_tokens: Input should be less than or equal to 8192", '"max_tokens":8192'),
    ),
    "no-streams": (
        *("openai", {}, '"stream"'),
        *("Your organization must be verified to stream this model.", '"model"'),
    ),
    "no-output-config": (
        *("bedrock", {"response_format": SCHEMA}, "outputConfig"),
        *("This model doesn't support the outputConfig field.", "fits this JSON Schema"),
    ),
    "no-reasoning": (
        *("openai", HIGH, "reasoning_effort"),
        *("Unrecognized request argument supplied: reasoning_effort", '"model"'),
    ),
    "always-thinks": (
        *("claude", OFF, '"disabled"'),
        *('"thinking.type.disabled" is not supported for this model.', '"model"'),
    ),
    "adaptive-only": (
        *("claude", HIGH, '"enabled"'),
        '"thinking.type.enabled" is not supported for this model. Use "thinking.type.adaptive" and'
        ' "output_config.effort" to control thinking behavior.',
        '"effort":"high"',
    ),
    "forced-tool": (
        *("claude", FORCED, '"any"'),
        *('tool_choice: type "tool" and "any" are not supported for this model.', "by calling"),
    ),
    "limit": (
        *("claude", {"max_tokens": 9000}, "9000"),
        "max_tokens: 9000 > 8192, which is the maximum allowed number of output tokens for next",
        '"max_tokens":8192',
    ),
    "limit-field": (
        *("azure", {"max_tokens": 50}, '"max_tokens"'),
        "Unsupported parameter: 'max_tokens' is not supported with this model. Use"
        " 'max_completion_tokens' instead.",
        '"max_completion_tokens":50',
    ),
    "stop": (
        *("openai", {"stop": "there"}, '"stop"'),
        *("Unsupported parameter: 'stop' is not supported with this model.", '"model"'),
    ),
    "switch": (
        *("openai", {"enable_thinking": True}, "enable_thinking"),
        *("Unrecognized request argument supplied: enable_thinking", '"reasoning_effort"'),
    ),
    "tools-need-responses": (
        *("openai", {"tools": [WEATHER]}, '"messages"'),
        "Function tools with reasoning_effort are not supported for next in /v1/chat/completions."
        " To use function tools, use /v1/responses or set reasoning_effort to 'none'.",
        '"input"',
    ),
    "no-system-role": (
        *("gemini", {"messages": [system("Be brief"), *GREETING]}, "systemInstruction"),
        *("Developer instruction is not enabled for models/next", "Be brief"),
    ),
}


def adaptations(admin, model):
    return [one["facts"] for one in admin.read(model.path)["model"]["adaptations"]]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_it_answers_at_once_and_costs_one_extra_call_once(api, catalogue, case):
    vendor, fields, refused, message, wanted = case
    model = catalogue.add(vendor).play(refusing(refused, message))

    assert [api.ask(model, stream=stream, **fields).text for stream in (True, False)] == [
        "Fine"
    ] * 2

    assert len(model.requests) == 3
    assert wanted.encode() in model.requests[-1].body


def test_every_worker_learns_and_an_admin_can_see_and_reset_it(here, there):
    model = here.catalogue.add("openai").play(refusing('"temperature"', NO_TEMPERATURE))
    eventually(lambda: model.name in there.admin.listed_models())

    def calls_at(server):
        model.requests.clear()
        assert server.admin.ask(model, temperature=0.2).text == "Fine"
        return len(model.requests)

    assert (calls_at(here), calls_at(there)) == (2, 1)
    assert adaptations(there.admin, model) == [{"refuses": ["temperature"]}]
    expect(here.admin.delete(f"{model.path}/adaptations"), 200)
    assert (calls_at(there), calls_at(here)) == (2, 1)


@both_back_ends
def test_what_was_learned_expires(server, admin, api, catalogue):
    model = catalogue.add("openai").play(refusing('"temperature"', NO_TEMPERATURE))
    api.ask(model, temperature=0.2)
    old = json.dumps([{"facts": {"refuses": ["temperature"]}, "learned_at": 1}])

    server.storage.query(f"UPDATE entry SET adaptations = '{old}' WHERE id = {model.id}")
    expect(admin.put(model.path, {"modelName": "Read again"}), 200)

    api.ask(model.play(Reply("Fine")), temperature=0.2)
    assert (model.sent["temperature"], adaptations(admin, model)) == (0.2, [])


def test_two_refusals_are_both_adapted_to(api, catalogue):
    def script(request):
        names = [name for name in ("temperature", "top_p") if name in request.json]
        return Failure(400, f"Unsupported parameter: '{names[0]}'") if names else Reply("Fine")

    model = catalogue.add().play(script)

    assert [api.ask(model, temperature=1, top_p=1).text for _ in range(2)] == ["Fine"] * 2
    assert len(model.requests) == 4


@pytest.mark.parametrize(
    ("fields", "refused", "message"),
    [
        (
            {"service_tier": "odd"},
            '"odd"',
            "Unsupported value: 'service_tier' does not support 'odd'",
        ),
        ({"temperature": 1.9}, "1.9", "temperature 1.9 is not supported"),
        ({"temperature": 1.9}, "1.9", "temperature: range: 0..1"),
        ({"temperature": 1, "top_p": 1}, "top_p", "`temperature` and `top_p` cannot both be given"),
        ({"temperature": 1, "user": "temperature is unsupported"}, '"user"', "Bad user: {user}"),
        ({"temperature": 1, "novel": 1}, "novel", "Unsupported: temperature"),
        ({"reasoning_effort": "x. Supported values: low"}, "x.", "Unsupported: {reasoning_effort}"),
        ({"temperature": 1.5}, "1.5", "temperature only supports values between 0 and 1"),
        ({"temperature": 0}, "temperature", "temperature cannot be 0.0"),
        ({"seed": 12345678901}, "seed", "seed 12345678901 is not supported"),
        (
            {"metadata": {"a": "b"}},
            "metadata",
            "'metadata' is only allowed when 'store' is enabled.",
        ),
        (
            {"enable_thinking": True},
            "enable_",
            "parameter.enable_thinking only support stream call",
        ),
        (NAMED, '"tool_choice":{', "Only string tool_choice is supported: none, auto, required"),
        ({"verbosity": "responses api"}, "responses api", "Invalid value: '{verbosity}'."),
        (
            {"stream": True, "stream_options": {"continuous": True}},
            *("continuous", "Unknown parameter: 'stream_options.continuous'."),
        ),
        (
            HIGH | {"thinking": {"type": "disabled"}},
            *(
                '"high"',
                "Invalid combination of reasoning_effort and thinking type: high + disabled",
            ),
        ),
    ],
    ids=str,
)
def test_one_callers_odd_request_changes_nothing_for_others(
    admin, api, model, fields, refused, message
):
    model.play(refusing(refused, message.format(**fields)))

    api.ask(model, **fields)

    assert adaptations(admin, model) == []
    assert len(model.requests) <= 3


@pytest.mark.parametrize(
    ("fields", "refused", "message", "status"),
    [
        (
            {"include": ["message.output_text.logprobs"]},
            *("logprobs", "include: logprobs are not supported with reasoning models.", 400),
        ),
        (
            {"reasoning": {"summary": "concise"}},
            *("concise", "reasoning.summary: 'concise' is not supported with this model.", 200),
        ),
    ],
    ids=["include", "summary"],
)
def test_nor_does_an_odd_response_request(admin, api, catalogue, fields, refused, message, status):
    model = catalogue.add("openai").play(refusing(refused, message))

    answer = api.post("/v1/responses", {"model": model.name, "input": "Hi"} | fields)

    assert (answer.status_code, adaptations(admin, model)) == (status, [])


def test_nor_does_an_odd_cache_mark(admin, api, catalogue):
    message = "system.0.cache_control.ephemeral.scope: Extra inputs are not permitted"
    model = catalogue.add("claude").play(refusing("scope", message))
    marked = {"type": "text", "text": "Rules", "cache_control": {"type": "ephemeral", "scope": "a"}}

    assert api.ask(model, [system([marked]), *GREETING]).text == "Fine"
    assert adaptations(admin, model) == []


def test_the_limit_that_we_chose_makes_room_for_the_prompt(api, catalogue):
    message = "input length and `max_tokens` exceed context limit: 170000 + 64000 > 200000"
    model = catalogue.add("claude", name="claude-sonnet-4-5").play(refusing("64000", message))

    assert (api.ask(model).text, model.sent["max_tokens"]) == ("Fine", 30_000)


def test_a_refusal_that_needs_thinking_leaves_other_requests_alone(api, catalogue):
    def script(request):
        is_refused = request.json.keys() >= {"temperature", "reasoning_effort"}
        return (
            Failure(400, "temperature is not supported with reasoning") if is_refused else Reply()
        )

    model = catalogue.add().play(script)
    assert api.ask(model, temperature=0.2, **HIGH).error is None

    api.ask(model, temperature=0.2)

    assert model.sent["temperature"] == 0.2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tools": [WEATHER]}, "`tools` is not supported with this model"),
        ({"response_format": {"type": "json_object"}}, "response_format is not supported"),
        (
            {"messages": [user([{"type": "image_url", "image_url": "http://a/b.png"}])]},
            "Image input is not supported",
        ),
    ],
    ids=["tools", "format", "image"],
)
def test_what_changes_the_meaning_is_never_dropped(api, model, fields, message):
    answer = api.ask(model.play(Failure(400, message), Reply("Without it")), **fields)

    assert (answer.status, len(model.requests)) == (400, 1)


def test_the_operators_dialect_and_efforts_win(api, catalogue):
    _, fields, refused, message, _ = CASES["tools-need-responses"]
    fixed = catalogue.add("openai", CHAT).play(refusing(refused, message))
    entry = {"modelConfig": {"reasoningEfforts": ["high"]}}
    stated = catalogue.add("groq", entry=entry).play(refusing(*CASES["default-effort"][2:4]))

    assert (api.ask(fixed, **fields).status, api.ask(stated, **HIGH).status) == (400, 400)
    assert (len(fixed.requests), len(stated.requests)) == (1, 1)


def test_a_model_that_only_has_responses_is_moved_there(api, catalogue):
    message = "This model is only supported in v1/responses and not in v1/chat/completions."
    model = catalogue.add("openai").play(refusing('"messages"', message, 404))

    assert [api.ask(model).text for _ in range(2)] == ["Fine"] * 2
    assert [r.path for r in model.requests] == ["/v1/chat/completions", *["/v1/responses"] * 2]


@pytest.mark.parametrize(
    "refusal",
    [
        ("Invalid URL (POST /responses)", 404),
        ("404 page not found", 404),
        ("Cannot POST /v1/responses", 404),
        ("Responses API is enabled only for api-version 2025-03-01-preview and later", 400),
    ],
    ids=str,
)
def test_a_server_without_responses_gets_chat_again(sdk, catalogue, refusal):
    model = catalogue.add("openai").play(refusing('"input"', *refusal))

    for _ in range(2):
        assert sdk.responses.create(model=model.name, input="Hi").output_text == "Fine"
    assert [r.path for r in model.requests] == ["/v1/responses", *["/v1/chat/completions"] * 2]


def test_a_reasoning_summary_may_be_refused(api, catalogue):
    message = "Your organization must be verified to generate reasoning summaries."
    model = catalogue.add("openai", name="gpt-5.6-luna").play(refusing('"summary"', message))

    assert api.ask(model, tools=[WEATHER], **HIGH).text == "Fine"
    assert model.sent["reasoning"] == {"effort": "high"}
