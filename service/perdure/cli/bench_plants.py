from functools import partial
from itertools import product
from typing import Annotated

from typer import Option

from perdure.cli.bench_common import Methods, Out, Plots, completed, explaining


def plants(
    method: Methods = ["cautious", "survival", "cobyqa", "never"],
    plant: Annotated[
        list[str], Option(help="A plant's name, or all, tuning or held-out; repeatable.")
    ] = ["all"],
    setting: Annotated[list[str], Option(help="exact, context or noise; repeatable.")] = ["exact"],
    runs: Annotated[int, Option(min=1, help="Seeds for each plant.")] = 1,
    first_seed: Annotated[int, Option(min=0)] = 0,
    environments: Annotated[int, Option(min=1, max=1000)] = 60,
    processes: Annotated[int, Option(min=1)] = 1,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Run methods on simulated live plants, and compare their trials and the harm they do."""
    from perdure_bench.plants.catalog import GROUPS
    from perdure_bench.plants.experiment import Run, append_result, perform, prepare, read_results
    from perdure_bench.plants.report import summary
    from perdure_bench.runs import in_parallel

    names = [name for each in plant for name in GROUPS.get(each, [each])]
    # Seed by seed, so that an interrupted experiment has covered every plant alike.
    seeds = range(first_seed, first_seed + runs)
    wanted = [
        Run(each, name, told, seed, environments)
        for seed, name, told, each in product(seeds, names, setting, method)
    ]
    with explaining("plants"):
        if plots:
            from perdure_bench.plants.plot import draw
        for run in wanted:
            if run.seed == first_seed:  # so that a typo does not cost an hour
                prepare(run)
        perform_all = partial(in_parallel, perform, processes=processes)
        results = completed(wanted, perform_all, out, read_results, append_result)
        print(summary(results))
        if plots:
            draw(results, plots)
