"""What any release stored can be read by this one."""

import pytest

from tests.operations.dumps import RELEASES, SECRET, Dump
from tests.support.back_ends import both_back_ends

pytestmark = both_back_ends


@pytest.mark.parametrize("release", RELEASES)
def test_the_database_of_a_release_is_read_whole_and_goes_on(
    new_server, storage, upstream, release
):
    dump = Dump.for_storage(release, storage)
    dump.restore(storage, upstream)

    kept = {"REJOINDER_CALL_RETENTION_DAYS": 36_500}  # a dump only gets older
    server = new_server(REJOINDER_SECRET_KEY=SECRET, WEB_CONCURRENCY=1, **kept).start()

    dump.check(server, upstream)
