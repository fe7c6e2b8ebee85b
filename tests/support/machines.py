from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import run_state_machine_as_test

RANDOMS = st.randoms(use_true_random=True)


def run(plant, examples):
    run_state_machine_as_test(
        plant,
        settings=settings(
            max_examples=examples,
            stateful_step_count=50,
            derandomize=True,
            phases=[Phase.generate],  # shrinking a long story takes many minutes
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
