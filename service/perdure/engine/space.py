"""The search space, under the name by which programs import it."""

from perdure.engine.problem.space import Space

__all__ = ["Space"]
