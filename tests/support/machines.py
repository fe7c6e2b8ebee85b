from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers
from hypothesis.stateful import run_state_machine_as_test

RANDOMS = st.randoms(use_true_random=True)
# Hypothesis mixes in the constants of whichever modules are loaded, so a seeded story would depend
# on the tests that ran before it.
providers._get_local_constants = lambda: providers._local_constants


def run(plant, examples, number=0):
    run_state_machine_as_test(
        seed(number)(plant),
        settings=settings(
            max_examples=examples,
            stateful_step_count=50,
            database=None,
            phases=[Phase.generate],  # shrinking a long story takes many minutes
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
