from contextlib import closing


def assert_holds(now, then):
    """A later release may add fields."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


def events_until(problem, kind, after=0):
    """Each as its id, its kind, and the status and environment that it shows."""
    seen = []
    with closing(problem.events(after)) as events:
        for each in events:
            seen.append([each.id, each.event, each.deployment.status, each.deployment.environment])
            if each.event == kind:
                break
    return seen
