"""Without gevent, runs could not go on beside requests."""

from tests.support.back_ends import embedded_only
from tests.support.server import Server


class Threaded(Server):
    def command(self):
        return [*super().command(), "--worker-class", "gthread", "--threads", "4"]


@embedded_only
def test_a_threaded_server_is_refused_with_the_reason(new_server, storage):
    server = new_server(Threaded).spawn()

    assert server.wait_for_exit() != 0
    assert "runs on gevent" in server.log
    assert "Traceback" not in server.log
    assert not storage.folder.exists()
