"""The time and memory that it takes to refuse the costliest bodies within the limit on size."""

import time
from collections.abc import Iterator

import numpy as np
import orjson

from perdure.child_server import child_server
from perdure_bench.service import heavy
from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.servers import http_client, new_database, peak_megabytes

ROOM = 2**24 - 100
TELL, CREATE = "/v1/problems/heavy/tell", "/v1/problems"


def _filled(item: bytes) -> bytes:
    return b'{"results": [%s]}' % b",".join([item] * (ROOM // (len(item) + 1)))


def _unsolvable() -> bytes:
    """Whole numbers in bands so thin that a solver can neither find them nor rule them out."""
    rows = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    names = heavy.NAMES[:50]
    bands = [
        {"weights": dict(zip(names, row, strict=True)), "at_least": sum(row) // 2}
        | {"at_most": sum(row) // 2 + 0.5}
        for row in rows
    ]
    switches = [{"name": each, "type": "int", "low": 0, "high": 1} for each in names]
    return orjson.dumps(heavy.definition("other", variables=switches, constraints=bands))


def costly_bodies() -> Iterator[tuple[str, str, bytes]]:
    """For a server that has `heavy.definition("heavy")`: a description, a path and a body."""
    yield "unknown keys", TELL, b"{%s}" % b",".join(b'"k%d":0' % n for n in range(1_100_000))
    yield "fewer unknown keys", CREATE, orjson.dumps({f"k{n}": 0 for n in range(290_000)})
    for item in (b"{}", b"[]", b"0", b'""', b'"\\","', b"9" * 4000):
        yield f"a list of {item[:4].decode()}", TELL, _filled(item)
    yield "nesting", TELL, b"[" * ROOM
    yield "a long key", TELL, '{"😀%s": NaN}'.encode() % (b"k" * ROOM)
    wide = [{"😀".ljust(9000, "k") + str(n): 0 for n in range(9)}] * 200
    yield "many long keys", CREATE, orjson.dumps({"variables": wide})[:-1] + b', "seed": NaN}'
    yield "UTF-16", TELL, f"[{'{},' * (ROOM // 7)}0]".encode("utf-16")
    points = heavy.logged_points()
    wrong = [each | {"params": dict.fromkeys(heavy.NAMES)} for each in points]
    yield "a fault in every value", TELL, heavy.tell_body(wrong)
    points[-1]["params"] = dict.fromkeys(heavy.NAMES, 1)
    yield "a broken constraint in the last point", TELL, heavy.tell_body(points)
    yield "a fault at the very end", TELL, heavy.tell_body(points)[:-1]
    strange = [{f"k{n}": 0 for n in range(250)}] * 1100
    yield "unknown keys in each variable", CREATE, orjson.dumps({"variables": strange})
    unfit = [{"name": "x", "choices": [None] * 1400}] * 200
    yield "a fault in every choice", CREATE, orjson.dumps({"variables": unfit})
    yield (
        "a long list of choices",
        CREATE,
        orjson.dumps({"variables": [{"choices": [None] * 290_000}]}),
    )
    infeasible = heavy.definition("other")
    infeasible["constraints"][-1]["at_most"] = -1
    yield "constraints that nothing meets", CREATE, orjson.dumps(infeasible)
    yield "constraints too hard to solve", CREATE, _unsolvable()


def refusals(_: Sizes, postgres: str | None) -> Iterator[Figure]:
    times = {}
    with (
        new_database(postgres) as database,
        child_server(database) as server,
        http_client(server.url) as http,
    ):
        http.post(CREATE, json=heavy.definition("heavy")).raise_for_status()
        for description, path, body in costly_bodies():
            started, status = time.perf_counter(), http.post(path, content=body).status_code
            times[description] = time.perf_counter() - started
            if status not in (400, 422):
                raise ValueError(f"A body with {description} was answered with {status}.")
        peak = peak_megabytes(server)
    slowest = max(times, key=times.__getitem__)
    name = f"The slowest refusal of {len(times)} costly bodies"
    yield Figure(name, f"{times[slowest] * 1e3:.0f} ms", slowest.capitalize())
    yield Figure("The most memory meanwhile", f"{peak:.0f} MB")
