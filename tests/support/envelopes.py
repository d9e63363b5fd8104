"""The error envelope of each API. Each check returns the words that the caller is shown."""

from tests.support.client import expect
from tests.support.shapes import TEXT, matching


def gateway_error(response, status, kind=None):
    error = expect(response, status)["error"]
    assert error["type"] == kind if kind else error["type"]
    return error["message"]


def management_error(response, status):
    body = expect(response, status)
    assert isinstance(body["error"], str)
    return body["message"]


def lite_error(response, status, code=None):
    body = expect(response, status)
    assert body["code"] == code if code else body["code"].isupper()
    return f"{body['error']} {body.get('details') or ''}"


def resource_error(response, status, code=None):
    """Users, projects, assistants and conversations: the lite envelope with a `detail`."""
    words = lite_error(response, status, code)
    detail = response.json()["detail"]
    assert detail["code"] == status
    assert detail["error"]
    return f"{words} {detail['message']}"


def messages_error(response, status, code=None):
    body = expect(response, status)
    assert body["status"] == status
    assert body["code"] == (code or TEXT)
    assert body["request_id"] == response.headers["X-Request-Id"]
    return body["message"]


def agent_error(response, status, code=None):
    body = expect(response, status)
    assert body["status"] == (code or matching(r"\d{5}"))
    return body["info"]
