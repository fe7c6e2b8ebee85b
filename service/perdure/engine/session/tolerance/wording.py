"""Says in plain words why a plant with a tolerance is to move, or to stay."""

from perdure.engine.problem.ways import Values
from perdure.engine.records import Measure
from perdure.engine.state.view import View
from perdure.engine.strategies.tolerant import Advice, Prospect

HOLDS = "The solution is believed to be within the tolerance of the best."
RETURNS = "Nothing that was tried is worth a switch, so the plant goes back to the solution."
RETREATS = "The solution gives no measure, so a trial goes toward a setting that may."
EXCLUDED = "It is the nearest setting within the new bounds."
UNMEASURED = "The solution stays, since too little has been measured to name another."
NO_WAY = "no move that it may make now is expected to mend that."
MOST_NAMED = 3


def _rounded(value: float, digits: int = 2) -> str:
    """190, and not 1.9e+02."""
    return f"{float(f'{value:.{digits}g}'):.12g}"


def _move(view: View, origin: Values, goal: Values) -> str:
    """The variables that move furthest, as in "air to 9.4 and swirl to 31"."""
    space = view.space
    pairs = zip(space.names, space.axes, origin, goal, strict=True)
    moved = {name: abs(axis.share(a) - axis.share(b)) for name, axis, a, b in pairs if a != b}
    params, named = space.params(goal), sorted(moved, key=moved.__getitem__, reverse=True)
    parts = [
        f"{name} to {params[name] if isinstance(params[name], str) else f'{params[name]:.5g}'}"
        for name in named[:MOST_NAMED]
    ] + ["others by less"] * (len(named) > MOST_NAMED)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _lead(prospect: Prospect) -> str:
    side = "better" if prospect.lead >= 0 else "worse"
    return f"{_rounded(abs(prospect.lead))} ± {_rounded(prospect.doubt)} {side}"


def _fault(view: View, advice: Advice) -> str:
    """Of a solution that is too near a limit."""
    name = advice.near_limit
    belief, is_outcome = advice.solution.belief, name in view.criterion.outcome_names
    harms = view.criterion.harms(Measure([], belief.score, belief.outcomes))
    is_past = (name if is_outcome else "") in harms
    limit = "its limit" if is_outcome else "worst_allowed"
    return f"{name} is {'past' if is_past else 'too near'} {limit}"


def holds(view: View, advice: Advice) -> str:
    if not advice.is_untried:
        return HOLDS
    cause = "trial_share allows none" if view.spec.trial_share else "none seems safe and worthwhile"
    return f"The solution stays. No trial has been made yet, since {cause}."


def trial(view: View, advice: Advice, origin: Values, goal: Values) -> str:
    move = _move(view, origin, goal)
    opening = f"A trial moves {move}" if move else "The trial is measured once more"
    aim = "to find out whether a better setting lies that way"
    if view.is_excluded:
        aim = "since the solution is outside the bounds"
    elif advice.near_limit:
        aim = f"since at the solution {_fault(view, advice)}"
    return f"{opening}, {aim}. The fitness there should be {_lead(advice.next)}."


def switch(view: View, advice: Advice, origin: Values, goal: Values, is_there: bool) -> str:
    opening, lead = f"The new solution moves {_move(view, origin, goal)}", _lead(advice.next)
    if view.is_excluded:
        return f"{opening}, within the new bounds."
    if advice.near_limit:
        return f"{opening}, since {_fault(view, advice)}. The fitness should be {lead}."
    if is_there and advice.next.lead < advice.tolerance:
        return f"{opening}. It was tried and is as good, {lead}, so keeping it saves a move."
    tolerance = _rounded(advice.tolerance, 3)
    return f"{opening}. The fitness should be {lead}. The tolerance is {tolerance}."


def kept(view: View, advice: Advice) -> str:
    """Of a solution that does not hold."""
    belief, criterion = advice.solution.belief, view.criterion
    fault = f"another setting should be {_rounded(advice.shortfall)} better"
    if broken := criterion.broken(belief.outcomes):
        fault = f"{broken[0].outcome} is past its limit"
    elif criterion.floor is not None and belief.score < criterion.floor:
        fault = "its fitness is past worst_allowed"
    elif belief.score < criterion.threshold:
        fault = "its fitness misses the threshold"
    return f"The solution stays, though {fault}: {NO_WAY}"
