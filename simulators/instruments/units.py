"""The units in a rig file's wiring."""

from typing import Annotated

from pydantic import TypeAdapter

from simulators.quantities import in_unit

_SECONDS: TypeAdapter[float] = TypeAdapter(Annotated[float, in_unit("s")])


def seconds(text: str) -> float:
    return _SECONDS.validate_python(text)
