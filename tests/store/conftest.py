import pytest

from perdure.store.database import Database
from perdure.store.schema import migrate


@pytest.fixture
def database(database_url):
    opened = Database(database_url)
    migrate(opened)
    yield opened
    opened.engine.dispose()
