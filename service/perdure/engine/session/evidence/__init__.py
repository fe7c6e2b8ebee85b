"""How much a measure proves: all, if fitness is exact, or little, if it is noisy."""

from perdure.engine.session.countdown import Countdown
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.session.evidence.exact import ExactEvidence
from perdure.engine.session.evidence.noisy import ModelledEvidence, NoisyEvidence
from perdure.engine.state.shape import EvidenceState
from perdure.engine.state.view import View
from perdure.engine.status import Machine


def evidence_for(
    state: EvidenceState, view: View, machine: Machine, countdown: Countdown
) -> Evidence:
    if not view.spec.is_noisy:
        return ExactEvidence(view)
    kind = ModelledEvidence if view.spec.is_modelled else NoisyEvidence
    return kind(state, view, machine, countdown)
