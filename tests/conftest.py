"""Fixtures. Most tests share one server per back end, and bring their own key and model."""

import contextlib
import gc
import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import apis, back_ends, booting, collecting, groups, public_site
from tests.support.dialects import DIALECTS
from tests.support.forking import Preloader
from tests.support.issuer import Issuer
from tests.support.mysql_relay import relay, relayed  # noqa: F401
from tests.support.script import Pause
from tests.support.server import OrdinaryServer, Server
from tests.support.storage import EmbeddedStorage, MySQL, ProductionStorage, Redis
from tests.support.tool_server import shared_tool_server, tool_server  # noqa: F401
from tests.support.tools import register, tools  # noqa: F401
from tests.support.upstream import Upstream

BACK_ENDS = ["embedded", "production"]
_PRELOADER = pytest.StashKey()


def pytest_configure(config):
    config.addinivalue_line("markers", "back_end: it uses a real MySQL or Redis; set for you")
    config.addinivalue_line("markers", "heavy: it needs a browser, a wheel or a real model")
    gc.disable()  # until the tests are collected
    config.stash[_PRELOADER] = preloader = Preloader()
    config.add_cleanup(preloader.close)


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session):
    if session.config.args_source is pytest.Config.ArgsSource.TESTPATHS:
        collecting.compile_a_share(session.config)


def pytest_collection_finish():
    gc.freeze()  # the SDKs' types would make each full collection slow
    gc.set_threshold(100_000)
    gc.enable()


@pytest.hookimpl(tryfirst=True)  # before any fixture makes a server
def pytest_runtest_setup(item):
    is_ordinary = booting.is_ordinary(item)
    Server.preloader = None if is_ordinary else item.config.stash[_PRELOADER]
    MySQL.syncs = is_ordinary


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    """A group's servers end with it, as idle ones would slow down the tests that follow."""
    if nextitem and groups.shared_group(item) not in (None, groups.shared_group(nextitem)):
        item.session._setupstate.teardown_exact(None)


@pytest.hookimpl(wrapper=True)  # marks before `-m` and xdist read them, and sorts after pytest
def pytest_collection_modifyitems(config, items):
    if os.environ.get("ALL_BACK_ENDS") != "1":
        repeats = back_ends.repeats_on_production(items)
        config.hook.pytest_deselected(items=list(repeats))
        items[:] = [item for item in items if item not in repeats]
    for item in items:
        if back_ends.uses_a_real_one(item):
            item.add_marker(pytest.mark.back_end)
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.heavy)
        item.add_marker(pytest.mark.xdist_group(groups.group_of(item)))
    yield
    items[:] = groups.in_order(items)


@pytest.fixture(scope="session", autouse=True)
def _mysql_template(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    MySQL.template = (own if worker_id == "master" else own.parent) / "mysql-template"


@pytest.fixture(scope="session")
def mysql(tmp_path_factory):
    with MySQL(tmp_path_factory.mktemp("mysql")) as mysql:
        yield mysql


@contextlib.contextmanager
def empty_storage(back_end, request, folder):
    if back_end == "embedded":
        yield EmbeddedStorage(folder / "data")
        return
    mysql = request.getfixturevalue("mysql")
    with Redis(folder / "redis") as redis:
        yield ProductionStorage(mysql, mysql.create_database(), redis)


@pytest.fixture(scope="session")
def shared_server(request, tmp_path_factory):
    """Starts a server once for each name and back end. pytest would restart it at each switch."""
    started = {}

    def get(name, back_end, settings=lambda folder: {}):
        if (name, back_end) not in started:
            folder = tmp_path_factory.mktemp(f"{name}-{back_end}")
            storage = stack.enter_context(empty_storage(back_end, request, folder))
            kind = OrdinaryServer if name == "plain" else Server
            started[name, back_end] = stack.enter_context(kind(folder, storage, **settings(folder)))
        return started[name, back_end]

    with contextlib.ExitStack() as stack:
        yield get


@pytest.fixture(scope="session", params=BACK_ENDS)
def server(request, shared_server):
    return shared_server("plain", request.param)


@pytest.fixture(scope="session")
def issuer():
    with Upstream() as upstream:
        yield Issuer(upstream)


@pytest.fixture(scope="session", params=BACK_ENDS)
def site(request, shared_server, issuer):
    """A server set up for the public: guests, an external issuer, a frontend, a prompt, tools."""
    return shared_server(
        "site", request.param, lambda folder: public_site.settings(folder) | issuer.settings()
    )


@pytest.fixture
def site_model(site):
    yield site.catalogue.add()
    site.catalogue.clear()


@pytest.fixture(scope="session", params=BACK_ENDS)
def learning_server(request, shared_server):
    settings = {
        "REJOINDER_TITLE_MODEL": "titler",
        "REJOINDER_REFLECTION_MODEL": "reflector",
        "REJOINDER_REFLECT_EVERY": 4,
        "REJOINDER_ALLOW_ANONYMOUS": "true",
    }
    return shared_server("learning", request.param, lambda _: settings)


@pytest.fixture
def learner(learning_server):
    """Titles and reflects once the test has added the model "titler" or "reflector"."""
    yield learning_server
    learning_server.catalogue.clear()


@pytest.fixture(scope="session")
def pair(request, tmp_path_factory):
    """Two one-worker servers on one database. Tests use them as `here` and `there`."""
    folder = tmp_path_factory.mktemp("pair")
    with (
        empty_storage("production", request, folder) as storage,
        Server(folder / "here", storage, WEB_CONCURRENCY=1) as here,
        Server(folder / "there", storage, WEB_CONCURRENCY=1) as there,
    ):
        yield here, there


@pytest.fixture
def here(pair):
    """One worker."""
    yield pair[0]
    pair[0].catalogue.clear()


@pytest.fixture
def there(pair):
    """Another worker."""
    yield pair[1]
    pair[1].catalogue.clear()


@pytest.fixture(params=BACK_ENDS)
def storage(request, tmp_path):
    """Empty storage for this test alone. See `back_ends` to choose one kind."""
    with empty_storage(request.param, request, tmp_path) as storage:
        yield storage


@pytest.fixture
def new_server(storage, tmp_path):
    """Makes servers on this test's storage, with any settings. They are not yet started."""
    numbers = itertools.count(1)

    def make(kind=Server, **settings):
        server = kind(tmp_path / f"server-{next(numbers)}", storage, **settings)
        cleanup.callback(server.kill)
        return server

    with contextlib.ExitStack() as cleanup:
        yield make


@pytest.fixture
def admin(server):
    return server.admin


@pytest.fixture(scope="session")
def member(server):
    """A login without admin rights, shared by the tests that do not change its account."""
    return server.login(server.add_user())


@pytest.fixture
def api(member):
    """A caller with the key of a new project."""
    return member.with_new_key()


@pytest.fixture
def sdk(api):
    with api.openai() as sdk:
        yield sdk


@pytest.fixture
def catalogue(server):
    yield server.catalogue
    server.catalogue.clear()


@pytest.fixture
def model(catalogue):
    """A chat completions model that says "Hello there" until it is given a script."""
    return catalogue.add()


@pytest.fixture
def conversation(api):
    """The id of an empty conversation."""
    return api.add_conversation()


@pytest.fixture(params=apis.ALL, ids=str)
def any_api(request):
    return request.param


@pytest.fixture(params=DIALECTS.values(), ids=DIALECTS)
def dialect(request):
    return request.param


@pytest.fixture
def any_model(catalogue, dialect):
    """Like `model`, once for each dialect."""
    return catalogue.add(dialect=dialect)


@pytest.fixture(params=[False, True], ids=["whole", "streamed"])
def stream(request):
    return request.param


@pytest.fixture
def upstream():
    """An upstream that no provider points at yet."""
    with Upstream() as upstream:
        yield upstream


@pytest.fixture
def pause():
    pause = Pause()
    yield pause
    pause.release()


@pytest.fixture
def background():
    """Runs a call in another thread: `background(api.ask, model).result()`."""
    pool = ThreadPoolExecutor(256)
    yield pool.submit
    pool.shutdown(wait=False, cancel_futures=True)
