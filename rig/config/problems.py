"""Validation errors in the user's terms: the key, the cause and the remedy."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from: {', '.join(known) or 'none'}"


def describe(error: ValidationError, model: type[BaseModel]) -> list[str]:
    lines = []
    for problem in error.errors():
        location = problem["loc"]
        if problem["type"] == "extra_forbidden":
            cause = f"unknown key; {suggestion(str(location[-1]), _keys(model, location[:-1]))}"
        elif problem["type"] == "missing":
            cause = "is missing; add it"
        elif problem["type"] == "value_error":
            cause = str(problem["ctx"]["error"])
        elif problem["type"] in ("model_type", "dict_type"):
            cause = "must be a [section] with keys under it"
        else:
            cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}"
        key = ".".join(map(str, location))
        lines.append(f"{key}: {cause}" if key else cause)
    return lines


def _keys(model: Any, location: Sequence[str | int]) -> list[str]:
    """The keys allowed in the section at `location`."""
    if get_origin(model) is dict:
        return _keys(get_args(model)[1], location[1:])
    if get_origin(model) in (list, tuple):
        return _keys(get_args(model)[0], location[1:])
    if get_args(model):  # an optional section
        return _keys(get_args(model)[0], location)
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    return _keys(fields[location[0]].annotation, location[1:]) if location else list(fields)
