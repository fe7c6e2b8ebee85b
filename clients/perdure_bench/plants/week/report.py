"""The results of weeks, as Markdown and as a picture."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean, geometric_mean

from perdure_bench.options import name_and_options
from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.report import split
from perdure_bench.plants.week.experiment import Run
from perdure_bench.plants.week.rig import SETTINGS, Tally
from perdure_bench.plants.week.scenario import TICKS
from perdure_bench.report import markdown

Results = Mapping[Run, Tally]

BEST_THRESHOLD = "threshold, each plant's best"
LEAST_LOSS = 1e-4  # a geometric mean cannot take 0
FIGURES = ["Moves", "Bad ticks", "Past a limit", "Trials"]
LEGEND = """\
Figures are means of a run. Loss: the shortfall from the attainable best, trials included, as a
share of the best fixed setting's; over plants, its geometric mean.
Moves: ticks whose setting differs from the last.
Bad ticks: those that lose 5 such losses, and one more than the fixed setting does then.
Past a limit: of the measures at which the limits can be kept. Trials: of the last week's ticks."""


def _losses(results: Results) -> list[float]:
    by_plant = split(results, "plant").values()
    return [max(fmean(each.loss for each in runs.values()), LEAST_LOSS) for runs in by_plant]


def _entries(results: Results) -> list[str]:
    figures = ((e.moves, e.bad, e.overruns, e.late_trials) for e in results.values())
    moves, bad, overruns, trials = map(fmean, zip(*figures, strict=True))
    return [f"{moves:.0f}", f"{bad:.1f}", f"{overruns:.1%}", f"{trials / TICKS:.1%}"]


def by_method(results: Results) -> dict[str, dict[Run, Tally]]:
    """Of several thresholds, hindsight also picks the best for each plant."""
    methods = split(results, "method")
    thresholds = [name for name in methods if name_and_options(name)[0] == "threshold"]
    for on_plant in split(results, "plant").values() if len(thresholds) > 1 else ():
        best = min((split(on_plant, "method")[name] for name in thresholds), key=_losses)
        methods.setdefault(BEST_THRESHOLD, {}).update(best)
    return methods


def _totals(results: Results) -> str:
    rows = [
        [name, f"{geometric_mean(_losses(runs)):.2f}", f"{max(_losses(runs)):.2f}", *_entries(runs)]
        for name, runs in by_method(results).items()
    ]
    return markdown([["Method", "Loss", "Worst plant", *FIGURES], *rows])


def _false_alarms(results: Results) -> str:
    """A run's ticks are a week, unless its plant is still."""
    rows = []
    for name, runs in split(results, "method").items():
        months = sum(1 + SETTINGS[run.setting].is_still for run in runs) * 7 / 30
        counts = Counter(code for each in runs.values() for code in each.false_alarms.split())
        rows += [[name, code, f"{count / months:.2f}"] for code, count in sorted(counts.items())]
    return (
        markdown([["Method", "Alarm", "False, in a month"], *rows]) if rows else "There were none."
    )


def _sections(setting: str, results: Results) -> Iterator[str]:
    yield f"## Setting: {setting}"
    rows = [
        [plant, method, f"{_losses(runs)[0]:.2f}", *_entries(runs)]
        for plant, on_plant in split(results, "plant").items()
        for method, runs in split(on_plant, "method").items()
    ]
    yield markdown([["Plant", "Method", "Loss", *FIGURES], *rows])
    yield "### Over the plants"
    yield _totals(results)
    if held_out := {run: each for run, each in results.items() if PLANTS[run.plant].is_held_out}:
        yield "### Over the held-out plants alone"
        yield _totals(held_out)
    yield "### False alarms"
    yield _false_alarms(results)


def summary(results: Results) -> str:
    """Every method must have run equally often on every plant."""
    settings = split(results, "setting").items()
    return "\n\n".join([*(part for each in settings for part in _sections(*each)), LEGEND])


def draw(results: Results, folder: Path) -> None:
    """Loss against moves, with a panel for each setting. The tolerances are joined by a line."""
    from matplotlib.figure import Figure

    folder.mkdir(parents=True, exist_ok=True)
    settings = split(results, "setting")
    figure = Figure(figsize=(7.5 * len(settings), 4.5), layout="constrained")
    [row] = figure.subplots(1, len(settings), sharey=True, squeeze=False)
    for axes, (setting, runs) in zip(row, settings.items(), strict=True):
        places = {
            name: (fmean(each.moves for each in own.values()), geometric_mean(_losses(own)))
            for name, own in by_method(runs).items()
        }
        ours = sorted(place for name, place in places.items() if name.startswith("tolerance"))
        axes.plot([moves for moves, _ in ours], [loss for _, loss in ours], color="C0")
        for name, place in places.items():
            axes.plot(*place, "o", color="C0" if place in ours else "dimgray")
            axes.annotate(name, place, xytext=(6, 4), textcoords="offset points", fontsize=9)
        axes.margins(0.15)
        axes.set(title=f"{setting.capitalize()} sensors", xlabel="Moves", ylim=(0, None))
        axes.grid(alpha=0.3)
    row[0].set_ylabel("Loss ÷ the best fixed setting's")
    figure.savefig(folder / "week.png", dpi=110)
