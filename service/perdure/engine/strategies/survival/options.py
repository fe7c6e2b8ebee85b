from typing import Literal

from perdure.engine.model import Definition


class SurvivalOptions(Definition):
    name: Literal["survival"]
