"""Erasing an item, and searching all that a server keeps."""

from tests.support.client import expect
from tests.support.waiting import eventually


def erase_item(caller, conversation, text):
    """The first that holds this text."""
    path = f"/v1/conversations/{conversation}/items"
    items = caller.read(path, order="asc", limit=100)["data"]
    item = next(item for item in items if text in str(item))
    expect(caller.delete(f"{path}/{item['id']}"), 200)


def redis_holds(redis, text):
    with redis.connect() as link:
        readers = {b"string": link.get, b"stream": link.xrange}
        values = (readers.get(link.type(key), str)(key) for key in link.scan_iter())
        return text in repr(list(values))


def is_kept(server, text):
    redis = getattr(server.storage, "redis", None)
    return text.encode() in server.storage.dump() or bool(redis and redis_holds(redis, text))


def wait_until_idle(server):
    """Until no worker has a run, so that nothing more will be stored."""
    eventually(
        lambda: not server.storage.query("SELECT 1 FROM run WHERE state IN ('ready', 'running')")
    )


def was_told(model, text):
    return text.encode() in model.requests[-1].body
