"""The JavaScript client, as a frontend uses it."""

import pytest

from tests.support.apis import LITE
from tests.support.run_stream import follow_run


@pytest.fixture
def frontend(open_console, server):
    """A page in which `api` is signed in, and `failure(promise)` describes a rejection."""
    console, account = open_console(), server.add_user()
    console.allowed.append("Failed to load resource")
    console.api = server.login(account)
    console.page.evaluate(
        """async ([email, password]) => {
            Object.assign(window, await import("/console/rejoinder.js"));
            window.failure = (promise) => promise.then(
                () => null, ({ name, status, code }) => [name, status, code]);
            window.api = new Rejoinder();
            await api.login(email, password);
        }""",
        [account.email, account.password],
    )
    return console


def test_an_error_has_the_same_code_whichever_api_it_comes_from(frontend, model):
    failures = frontend.page.evaluate(
        """async () => {
            const { id } = await api.request("POST", "/v1/conversations");
            const body = { model: "none", messages: [{ role: "user", content: "Hi" }] };
            return [
                await failure(api.send(id, "Hi", { model: "none" })),
                await failure(api.request("POST", "/v1/chat/completions", { body })),
                await failure(api.login("nobody@example.com", "not the password")),
                await failure(new Rejoinder().refresh()),
            ];
        }"""
    )

    assert failures == [
        ["RejoinderError", 400, "model_not_found"],
        ["RejoinderError", 404, "model_not_found"],
        ["RejoinderError", 401, "invalid_credentials"],
        ["RejoinderError", 401, "token_missing"],
    ]


def test_an_answer_that_breaks_off_is_asked_for_again(frontend, model):
    def tear(route):
        route.fulfill(status=202, body=route.fetch().body()[:20])

    conversation = frontend.api.add_conversation()
    frontend.page.route("**/messages", tear, times=1)

    sent = frontend.page.evaluate(
        "([id, model]) => api.send(id, 'Hi', { model })", [conversation, model.name]
    )

    assert frontend.api.listed("/v1/runs", "run_id") == [sent["runId"]]


def test_a_refresh_that_ends_after_the_login_does_not_bring_it_back(frontend):
    tokens = frontend.page.evaluate(
        """async () => {
            const refreshing = api.refresh();
            api.tokens = null;
            await refreshing;
            return api.tokens;
        }"""
    )

    assert tokens is None


def test_logging_out_of_an_ended_login_is_no_error(frontend, server):
    server.client(frontend.page.evaluate("api.tokens.accessToken")).post("/v1/auth/logout")

    assert frontend.page.evaluate("api.logout().then(() => api.tokens)") is None


def test_following_fails_if_the_key_cannot_be_had(frontend):
    message = frontend.page.evaluate(
        """() => new Rejoinder({ apiKey: () => Promise.reject(new Error("Signed out")) })
            .follow("any").next().then(({ value }) => value.event, (error) => error.message)"""
    )

    assert message == "Signed out"


def test_following_skips_comments_and_ends_after_the_last_event(frontend, model):
    run_id = LITE.send(frontend.api, model, "Hi").run_id
    last = follow_run(frontend.api, run_id).finish().events[-1].id
    names = """async ([runId, after]) => {
        const events = await Array.fromAsync(api.follow(runId, { after }));
        return events.map(({ event }) => event);
    }"""

    def keep_alive(route):
        route.fulfill(body=b": keep-alive\n\n" + route.fetch().body())

    frontend.page.route("**/events", keep_alive, times=1)

    assert set(frontend.page.evaluate(names, [run_id, None])) == {
        "status",
        "content_delta",
        "completed",
    }
    assert frontend.page.evaluate(names, [run_id, last]) == []


def test_a_file_is_uploaded_with_progress_sent_and_downloaded(frontend, model):
    seen = frontend.page.evaluate(
        """async (model) => {
            const blob = new Blob(["The code is 4711"]);
            let progress;
            const onProgress = ({ loaded, total }) => (progress = loaded / total);
            api.tokens.accessToken = "stale";
            const { id } = await api.uploadFile(blob, { filename: "código.txt", onProgress });
            const { filename, status } = await api.waitForFile(id);
            const conversation = await api.request("POST", "/v1/conversations");
            const { runId } = await api.send(conversation.id, "", { model, attachments: [id] });
            await Array.fromAsync(api.follow(runId));
            return [
                progress, filename, status,
                await (await api.downloadFile(id)).text(),
                (await api.uploadFile(blob)).filename,
                await failure(api.uploadFile(new Blob([]), { onProgress })),
                await failure(api.uploadFile(blob, { onProgress, signal: AbortSignal.abort() })),
            ];
        }""",
        model.name,
    )

    assert seen[:5] == [1, "código.txt", "processed", "The code is 4711", "file"]
    assert (seen[5][:2], seen[6][0]) == (["RejoinderError", 400], "AbortError")
    assert "4711" in str(model.sent)
