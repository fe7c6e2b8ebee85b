"""State is dataclasses of plain values and arrays, stored as JSON that round-trips exactly.

JSON has no infinity or NaN, so state holds neither. Arrays in state are C-contiguous, as restored
ones are: the order of a sum's terms, and so its last bit, follows the memory layout.
"""

from functools import cache
from typing import Annotated, Any, TypeVar

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import ConfigDict, GetPydanticSchema, TypeAdapter, ValidationError
from pydantic_core import core_schema

from perdure.engine.errors import UnreadableStateError

T = TypeVar("T")


def _restore_array(data: Any) -> NDArray[np.float64]:
    try:
        array = np.array(data, dtype=np.float64)
    except TypeError as error:
        raise ValueError("not an array of numbers") from error
    if not np.isfinite(array).all():
        raise ValueError("not an array of finite numbers")
    return array


def _restore_random(data: Any) -> np.random.Generator:
    try:
        state, increment, has_spare, spare = data
        bits = np.random.PCG64(0)
        bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": int(state, 16), "inc": int(increment, 16)},
            "has_uint32": has_spare,
            "uinteger": spare,
        }
    except (TypeError, OverflowError) as error:
        raise ValueError("not a random generator's state") from error
    return np.random.Generator(bits)


def _plain(value: Any) -> Any:
    if isinstance(value, np.random.Generator):
        state = value.bit_generator.state
        words = state["state"]
        return [hex(words["state"]), hex(words["inc"]), state["has_uint32"], state["uinteger"]]
    raise TypeError(f"{type(value).__name__} is not plain data")


Array = Annotated[
    NDArray[np.float64],
    GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_restore_array)),
]
Random = Annotated[
    np.random.Generator,
    GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_restore_random)),
]


def encode(state: object) -> bytes:
    return orjson.dumps(state, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def parse(text: bytes | str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise UnreadableStateError(f"it is not JSON ({error})") from error


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    """A key with no field is an error: dropping it would lose what a newer release stored."""
    # Pydantic takes no settings for a bare dataclass, so it is wrapped.
    return TypeAdapter(tuple[kind], config=ConfigDict(extra="forbid"))  # type: ignore[valid-type]


def decode(kind: type[T], data: Any) -> T:
    """Build a state dataclass from parsed JSON."""
    try:
        restored: T = _adapter(kind).validate_python((data,))[0]  # type: ignore[arg-type]
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(str(part) for part in (kind.__name__, *first["loc"][1:]))
        raise UnreadableStateError(f"{where}: {first['msg']}") from error
    return restored
