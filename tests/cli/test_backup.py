import pytest

from perdure.child_server import child_server
from perdure.engine.spec import ProblemSpec
from perdure.store import tables
from perdure.store.database import Database
from perdure.store.problems import Problems
from perdure.store.schema import migrate
from perdure_client import Client
from support.load import Load
from support.problems import evaluate, spec
from support.programs import in_process, peak_megabytes, perdure


@pytest.mark.parametrize(("source", "target"), [("sqlite", "postgres"), ("postgres", "sqlite")])
def test_a_backup_taken_under_load_restores_and_carries_on(new_database, tmp_path, source, target):
    source, target, file = new_database(source), new_database(target), tmp_path / "backup.db"
    with child_server(source) as server, Client(server.url) as client:
        quiet, busy = client.create(spec()), client.create(spec())
        evaluate(quiet, 100)
        quiet.forget([17])
        quiet.change(deployed_fitness=0)
        with Load([busy]) as load:
            load.await_progress()
            assert perdure("backup", file, "--database", source).stdout == "Problems backed up: 2\n"
        assert in_process("restore", file, "--database", target).returncode == 0
        assert "already in use" in in_process("restore", file, "--database", source).stderr
        with child_server(target) as other, Client(other.url) as restored:
            twin = restored.problem(quiet.name)
            assert twin.export() == quiet.export()
            assert evaluate(twin, 100) == evaluate(quiet, 100)
            assert twin.deploy() == quiet.deploy()
            moment = restored.problem(busy.name)
            assert len(moment.export().splitlines()) - 1 == moment.describe()["evaluations"] >= 60
            assert restored.create(spec()).ask()


@pytest.fixture
def stored(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/a.db")
    migrate(database)
    Problems(database).create(ProblemSpec.model_validate(spec()))
    yield database
    database.engine.dispose()


def test_a_file_s_name_is_not_read_as_a_url(stored, tmp_path):
    (folder := tmp_path / "b?a%41#").mkdir()
    assert perdure("backup", folder / "b?a%41.db", "--database", stored.engine.url).returncode == 0
    restored = in_process("restore", folder / "b?a%41.db", f"--database=sqlite:///{tmp_path}/b.db")
    assert restored.stdout == "Problems restored: 1\n"


def test_a_backup_of_long_rows_needs_little_memory(stored, tmp_path):
    row = {"problem_id": 1, "fingerprint": "", "answer": "x" * 5_000_000, "at": 0}
    with stored.writing() as connection:
        for key in range(40):
            connection.execute(tables.answers.insert(), row | {"key": str(key)})
    assert peak_megabytes("backup", tmp_path / "b.db", "--database", stored.engine.url) < 200
    assert (tmp_path / "b.db").stat().st_size > 200e6


def test_a_refused_backup_or_restore_says_why_and_writes_nothing(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("These notes are no database.\n" * 9)
    absent = f"--database=sqlite:///{tmp_path}/absent.db"
    assert "exists" in in_process("backup", notes, absent).stderr
    assert "no file" in in_process("backup", tmp_path / "new.db", absent).stderr
    assert "not a database" in in_process("restore", notes, absent).stderr
    assert list(tmp_path.iterdir()) == [notes]
