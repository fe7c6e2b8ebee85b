"""How much a measure proves: all, if fitness is exact, or little, if it is noisy."""

from perdure.engine.session.parts.evidence.base import Evidence
from perdure.engine.session.parts.evidence.exact import ExactEvidence
from perdure.engine.session.parts.evidence.noisy import NoisyEvidence
from perdure.engine.session.view import View
from perdure.engine.state.shape import EvidenceState


def evidence_for(state: EvidenceState, view: View) -> Evidence:
    return ExactEvidence(view) if view.spec.noise is None else NoisyEvidence(state, view)
