"""Real errors of many vendors, each read as the fault that it is."""

import json

import pytest

from providers import failures
from providers.failures import Fault
from tests.support.reply import Failure, Reply
from tests.support.script import json_body
from tests.translation.recording import FOLDER

CALLERS = {Fault.REJECTED}
FAULTS = {
    "bad_key": {Fault.AUTH},
    "no_such_model": {Fault.NO_MODEL},
    "quota": {Fault.QUOTA, Fault.UNPAID},
    "rate_limit": {Fault.RATE},
    "too_long": {Fault.TOO_LONG},
    "overloaded": {Fault.BROKEN},
    "other_vendor_error": {Fault.BROKEN},
}
# Where the labels, which a model gave, would make the wrong thing happen.
DISAGREEMENTS = {
    "Start it with `--embeddings`": Fault.BROKEN,  # the operator's to fix, so try the next entry
    "insufficient permissions for this operation": Fault.AUTH,  # the key's scope, likewise
    "on tokens per min (TPM): Limit": Fault.QUOTA,  # the prompt alone is over it, so no wait helps
}


def fault_of(case):
    if case["status"] != 200:
        return failures.from_response(case["status"], case["headers"], case["body"].encode(), ())
    payload = json.loads(case["body"][case["body"].index("{") :])
    return failures.from_payload(payload.get("error") or payload["choices"][0]["error"], ())


def test_recorded_errors_are_classified():
    if not (path := FOLDER / "refusals.jsonl").exists():
        pytest.skip("no recordings beside the repository")
    misread = []
    for case in map(json.loads, path.read_text().splitlines()):
        ours = {fault for words, fault in DISAGREEMENTS.items() if words in case["body"]}
        if (error := fault_of(case)).fault not in (ours or FAULTS.get(case["cause"], CALLERS)):
            misread.append((case["cause"], error.fault.name, error.message))

    assert misread == []


@pytest.mark.parametrize(
    "refusal",
    [
        Failure(400, "You have reached your specified API usage limits. Access returns in May."),
        json_body({"error": {"message": "Too large on TPM", "code": "rate_limit_exceeded"}}, 413),
        Failure(400, "The provided model identifier is invalid."),
        Failure(400, "Billing hard limit has been reached"),
        json_body({"error": {"message": "Access denied.", "code": "Arrearage"}}, 400),
        Failure(400, "This organization has been disabled."),
        Failure(400, "User location is not supported for the API use."),
        Failure(400, "<400> InternalError.Algo: Range of input length should be [1, 30720]"),
        Failure(400, "Invalid request: Your request exceeded model token limit: 8192"),
        Failure(400, "Input validation error: `inputs` tokens + `max_new_tokens` must be <= 8193."),
    ],
)
def test_one_entrys_trouble_is_not_blamed_on_the_caller(api, catalogue, model, refusal):
    catalogue.add_fallback(model.play(refusal)).play(Reply("The next"))

    assert api.ask(model).text == "The next"


def test_a_window_that_is_too_small_does_not_end_the_search(api, catalogue):
    def entry(order, window, script):
        config = {"displayOrder": order, "modelConfig": {"context": window}}
        return catalogue.add(name="windows", entry=config).play(script)

    too_long = Failure(400, "This model's maximum context length is 8192 tokens")
    scripts = [(128_000, Failure(429)), (8000, too_long), (4000, too_long), (128_000, Reply("Big"))]
    entries = [entry(order, *script) for order, script in enumerate(scripts)]

    assert api.ask("windows", [{"role": "user", "content": "word " * 12_000}]).text == "Big"
    assert [len(one.requests) for one in entries] == [1, 1, 0, 1]


def test_a_validation_error_names_its_field(api, model):
    detail = [{"loc": ["body", "novel"], "msg": "Extra inputs are not permitted"}]

    answer = api.ask(model.play(json_body({"message": {"detail": detail}}, 422)), novel=1)

    assert answer.error["message"] == "novel: Extra inputs are not permitted"
