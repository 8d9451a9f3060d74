import pytest

from tests.redis_server import RedisServer
from worker.settings import WorkerSettings
from worker.store import Store


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def open_store(server):
    """Opens one empty Redis as often as wanted, each time as some engine with some settings."""
    server.client.flushall()

    def open_store(engine="first", **settings):
        return Store(
            WorkerSettings(redis_url=server.url, **{"lease_seconds": 600, **settings}), engine
        )

    return open_store
