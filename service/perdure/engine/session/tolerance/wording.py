"""Says in plain words why a plant with a tolerance is to move, or to stay."""

from perdure.engine.problem.ways import Values
from perdure.engine.state.view import View
from perdure.engine.strategies.tolerant import Advice, Prospect

HOLDS = "The solution is believed to be within the tolerance of the best."
RETURNS = "Nothing that was tried is worth a switch, so the plant goes back to the solution."
EXCLUDED = "It is the nearest setting within the new bounds."
UNMEASURED = "The solution stays, since too little has been measured to name another."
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


def trial(view: View, advice: Advice, origin: Values, goal: Values) -> str:
    move = _move(view, origin, goal)
    opening = f"A trial, which takes {move}." if move else "The trial is measured once more."
    aim = "to find out whether a better setting lies that way"
    if outcome := advice.near_limit:
        aim = f"since the solution leaves {outcome} too near its limit"
    lead = _lead(advice.next)
    return f"{opening} It should be {lead} than the solution, and is tried {aim}."


def switch(view: View, advice: Advice, origin: Values, goal: Values) -> str:
    opening, lead = f"It takes {_move(view, origin, goal)}", _lead(advice.next)
    if view.is_excluded:
        return f"{opening}, within the new bounds."
    if outcome := advice.near_limit:
        return f"{opening}, to keep {outcome} clear of its limit. The fitness should be {lead}."
    return (
        f"{opening}. The fitness should be {lead} than at the last solution, "
        f"where the tolerance is {_rounded(advice.tolerance, 3)}."
    )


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
    return f"The solution stays, though {fault}: no move that is open to it now would pay."
