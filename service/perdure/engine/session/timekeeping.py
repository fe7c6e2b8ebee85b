"""Applies what the clock alone brings about: deadlines and scheduled changes."""

from perdure.engine.session import deciding
from perdure.engine.session.assembly import Parts


def due_at(parts: Parts) -> float | None:
    deadline = parts.state.countdown.deadline
    deadline_at = deadline.at if deadline else None
    change_at = parts.state.environments.next_change_at
    if deadline_at is None or change_at is None:
        return change_at if deadline_at is None else deadline_at
    return min(deadline_at, change_at)


def advance(parts: Parts, now: float) -> None:
    """Each happens at its own time, so it does not matter when anyone looks."""
    while (moment := due_at(parts)) is not None and moment <= now:
        parts.setting.now = moment
        deadline_at = parts.state.deadline.at if parts.state.deadline else None
        if deadline_at == moment:
            deciding.meet_deadline(parts)
        else:
            _change_on_schedule(parts, min(now, deadline_at or now))
    parts.setting.now = now


def _change_on_schedule(parts: Parts, until: float) -> None:
    """Nothing was measured between changes that nobody saw, so one step covers them all."""
    period = parts.view.spec.change_every_seconds
    assert period
    missed = int((until - parts.view.now) / period)
    parts.setting.now += missed * period
    parts.environments.schedule_next()
    parts.begin_environment("schedule", parts.view.environment + 1 + missed)
