"""Two `Problems` on one database stand for two replicas."""

import threading
import time

import pytest

from perdure.engine.spec import ProblemSpec
from perdure.store import retention, tables
from perdure.store.errors import NotFoundError, UnavailableError
from perdure.store.problems import MARK_DELETED, Idempotency, Problems
from perdure.store.queues import Queues
from support.problems import spec
from support.waiting import eventually


@pytest.fixture
def replicas(database):
    one, other = Problems(database), Problems(database)
    one.create(ProblemSpec.model_validate(spec(name="a", budget={"seconds": 0.01})))
    return one, other


def change(turn):
    return turn.session.change(turn.now)


def test_overtaken_work_is_done_again_and_later_requests_then_wait_for_it(replicas):
    (one, other), later = replicas, []

    def overtaken(turn):
        later.append(other.submit("a", lambda: (change, None)))
        if len(later) == 1:
            time.sleep(0.3)  # the claim lasts for a multiple of this
            later[0].result()
        else:
            eventually(lambda: other.turns.waited("a") > 0.03)
        return change(turn)

    assert one.apply("a", overtaken) == "3"
    assert [each.result() for each in later] == ["2", "4"]


def test_a_claim_does_not_hold_back_a_deadline(replicas):
    one, _ = replicas
    one.apply("a", lambda turn: turn.session.ask(1, turn.now).ids)
    with one.database.writing() as connection:
        connection.execute(tables.problems.update().values(claim_since=1, claim_until=1e12))
    eventually(lambda: one.deployed("a").deadline_in is None)


def test_the_claim_of_a_process_that_died_lapses(replicas):
    one, _ = replicas
    until = time.time() + 0.1
    with one.database.writing() as connection:
        connection.execute(tables.problems.update().values(claim_since=1, claim_until=until))
    assert one.apply("a", change) == "2"
    assert time.time() >= until


def test_a_repeat_that_overtakes_its_first_try_is_the_only_one_done(replicas):
    (one, other), key = replicas, Idempotency("key", "")

    def frozen(turn):
        assert other.apply("a", change, key) == "2"
        return change(turn)

    assert one.apply("a", frozen, key) == "2"
    assert one.describe("a")["deployment"]["environment"] == 2


def test_work_on_a_problem_deleted_and_made_anew_does_not_reach_the_new_one_unseen(replicas):
    (one, other), thresholds = replicas, []

    def work(turn):
        thresholds.append(turn.session.spec.threshold)
        if len(thresholds) == 1:
            other.delete("a")
            other.create(ProblemSpec.model_validate(spec(name="a", threshold=5)))

    one.apply("a", work)
    assert thresholds == [8, 5]


def test_a_deletion_that_was_cut_short_shows_nowhere_and_is_finished_later(replicas):
    one, _ = replicas
    one.database.driver.write(MARK_DELETED, {"name": "a", "mark": tables.DELETED})
    assert one.page(9, "") == []
    for name in ("a", f"{tables.DELETED}1"):
        with pytest.raises(NotFoundError):
            one.describe(name)
    retention.erase_deleted(one.database)
    with one.database.reading() as connection:
        assert not any(
            connection.execute(each.select()).all() for each in tables.metadata.sorted_tables
        )


def test_requests_queued_behind_an_outage_share_it_and_later_ones_try_again():
    queues, go = Queues(), threading.Event()

    def fail():
        go.wait()
        raise UnavailableError("down")

    queued = [queues.submit("a", fail), queues.submit("a", lambda: "done")]
    assert queues.submit("b", lambda: "done").result() == "done"
    go.set()
    assert [each.exception().cause for each in queued] == ["down", "down"]
    assert queues.submit("a", lambda: "done").result() == "done"
