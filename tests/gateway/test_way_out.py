"""All that a caller wrote leaves through `Outbound.send`, which knows whose it is."""

import re

from tests.support.apis import ASSISTANTS
from tests.support.back_ends import embedded_only
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC
from tests.support.files import add_embedder, add_store, search, upload
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.script import Cut, json_body
from tests.support.server import REPOSITORY, Server
from tests.support.tools import Registered
from tests.support.waiting import eventually

WORD = "swordfish"
SENDS = re.compile(r"client\.(generate|count_tokens|open|call_tool)\b|\bperform\(\w*\.?_?client")
MAY_SEND = {
    "engine/outbound.py": {"generate", "count_tokens", ""},
    "engine/catalogue/probing.py": {"generate", "open"},  # only a text of our own
    "engine/tools/loop.py": {"call_tool"},  # which it hands to `send`
}


class Censoring(Server):
    def command(self):
        return [*super().command()[:-1], "tests.gateway.censoring:app"]


def test_no_other_code_sends_to_a_provider_or_a_tool_server():
    sources = [*REPOSITORY.glob("*.py")]
    for package in ("access", "blueprints", "commands", "engine"):
        sources += (REPOSITORY / package).rglob("*.py")

    senders = {
        str(source.relative_to(REPOSITORY)): set(found)
        for source in sources
        if (found := SENDS.findall(source.read_text(encoding="utf-8")))
    }

    assert senders == MAY_SEND


@embedded_only
def test_a_check_at_the_way_out_sees_every_text_with_its_owner(new_server, tool_server):
    settings = {"REJOINDER_TITLE_MODEL": "titler", "REJOINDER_REFLECTION_MODEL": "reflector"}
    server = new_server(Censoring, REJOINDER_REFLECT_EVERY=1, **settings).start()
    account, add = server.add_user(), server.catalogue.add
    api, tools = (
        server.login(account),
        Registered.by(server.admin, tool_server.url, forward_user=True),
    )
    titler, reflector, challenger = add(name="titler"), add(name="reflector"), add()
    embedder, counter = add_embedder(server.catalogue), add(dialect=ANTHROPIC)
    counter.play(json_body({"input_tokens": 3}))
    chat = add().play(tools.calling("look_up", key=WORD), Reply("Half", Cut.END), Reply("Whole"))

    turn = ASSISTANTS.send(api, chat, WORD, tool_servers=[tools.name])
    expect(
        api.post("/v1/evals", {"baseline_run_id": turn.run_id, "models": [challenger.name]}), 201
    )
    search(api, add_store(api, upload(api, WORD)), WORD)
    expect(api.post("/v1/embeddings", {"model": embedder.name, "input": [WORD]}), 200)
    counted = {"model": counter.name, "messages": [user(WORD)]}
    expect(api.post("/v1/messages/count_tokens", counted), 200)

    eventually(lambda: titler.requests and reflector.requests and challenger.requests)
    assert len(chat.requests) > 2 and len(embedder.requests) == 3
    for model in (chat, titler, reflector, challenger, embedder, counter):
        for request in model.requests:
            assert WORD.encode() not in request.body and account.id.encode() in request.body
    assert [call.arguments for call in tool_server.calls()] == [{"key": account.id}]

    api.ask(
        add().play(tools.calling("add", a=1, b=2), Reply()), tool_servers=[tools.name], user=WORD
    )
    assert tool_server.calls()[-1].headers["x-rejoinder-end-user"] == account.id
