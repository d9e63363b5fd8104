import pytest

from tests.durability.cluster import cluster_of
from tests.support.server import Server
from tests.support.storage import MySQL


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with MySQL(folder / "mysql") as mysql, cluster_of(Server, Server, mysql, folder) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    """Whole again, whatever the last test broke."""
    return shared_cluster.repair()
