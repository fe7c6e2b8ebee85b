"""The `survival` strategy tracks moving summits, and deploys the one that should last longest.

docs/strategies.md explains the method, defines its terms and says which module holds each part.
Start reading at `strategy.py`, which calls the rest, and at `summit.py`, which they all work on.

Positions and lengths are in the unit cube, and d is its dimension. A vector has the shape [axis].
Constants under the heading "Tuned" were chosen by trial on benchmarks, and have no derivation.
"""
