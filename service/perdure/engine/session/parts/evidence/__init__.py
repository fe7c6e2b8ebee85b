"""How much a measure proves: all, if fitness is exact, or little, if it is noisy."""

from perdure.engine.session.parts.evidence.base import Evidence
from perdure.engine.session.parts.evidence.exact import ExactEvidence
from perdure.engine.session.parts.evidence.noisy import ModelledEvidence, NoisyEvidence
from perdure.engine.session.view import View
from perdure.engine.state.shape import EvidenceState


def evidence_for(state: EvidenceState, view: View) -> Evidence:
    if not view.spec.is_noisy:
        return ExactEvidence(view)
    return (ModelledEvidence if view.spec.is_modelled else NoisyEvidence)(state, view)
