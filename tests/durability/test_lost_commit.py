"""The database commits a new run, and its answer never reaches the worker."""

import contextlib
import select
import socket
import socketserver
import threading

from tests.support.back_ends import production_only
from tests.support.client import expect
from tests.support.process import HOST
from tests.support.reply import Reply


class Relay(socketserver.BaseRequestHandler):
    """Passes everything on, but hangs up in place of the answer to the first run's commit."""

    def handle(self):
        worker, has_run = self.request, False
        with contextlib.suppress(OSError), socket.create_connection(self.server.target) as mysql:
            while True:
                source = select.select([worker, mysql], [], [])[0][0]
                if not (data := source.recv(65536)):
                    return
                (mysql if source is worker else worker).sendall(data)
                has_run |= b"INSERT INTO `run` " in data
                if has_run and data.endswith(b"COMMIT") and not self.server.has_cut:
                    self.server.has_cut = mysql.recv(65536)
                    return


@contextlib.contextmanager
def url_through_relay(storage):
    with socketserver.ThreadingTCPServer((HOST, 0), Relay) as relay:
        relay.target, relay.has_cut, relay.daemon_threads = (HOST, storage.mysql.port), False, True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        url = storage.settings()["DATABASE_URL"]
        try:
            yield url.replace(f":{storage.mysql.port}/", f":{relay.server_address[1]}/")
        finally:
            relay.shutdown()


@production_only
def test_the_run_goes_on_and_keeps_its_reservation(new_server, storage, pause):
    with url_through_relay(storage) as url:
        server = new_server(DATABASE_URL=url, WEB_CONCURRENCY=1).start()
        model = server.catalogue.add(entry={"modelConfig": {"price": {"call": 1}}})
        model.play(Reply("One", pause), Reply("Two"))
        caller = server.admin.with_new_key(monthly_budget_usd=0.5)

        expect(caller.chat(model, conversation_id="stored"), 503)
        pause.wait_until_reached()

        expect(caller.chat(model), 429)
