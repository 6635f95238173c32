"""What a column's heading says: `t (s)`, `Time [min]`, `V_L`, `Filtrate volume, mL`."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from rig import units
from rig.errors import InputError
from rig.lab.tables import quantities
from rig.lab.tables.quantities import KINDS

_WORD = re.compile(r"[^\W_]+")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_FACTOR = re.compile(r"(?:[(\[][^()\[\]]*)?(?:[x×*·/]\s*10|10\s*[-−^]|\b1e-?\d)", re.IGNORECASE)
_ABSOLUTE = re.compile(r"[(\[]abs\w*\.?[)\]]|(?<![a-z])abs(?:olute?)?(?![a-z])\.?", re.IGNORECASE)
_CLOCK_FORMAT = re.compile(r"[a-z]+(?::[a-z]+)+(?:[.,]\w+)?|utc|local", re.IGNORECASE)


class Match(IntEnum):
    """How surely a heading names a quantity."""

    NAME_AND_MORE = 1
    UNIT_ALONE = 2
    NAME_ALONE = 3
    NAME_AND_UNIT = 4


@dataclass(frozen=True)
class Meaning:
    quantity: str
    unit: str | None
    match: Match
    doubt: str = ""
    """Why the text that follows the name was not taken for the unit."""


@functools.lru_cache(maxsize=4096)
def meanings(heading: str) -> tuple[Meaning, ...]:
    """What the heading may stand for."""
    text = " ".join(unicodedata.normalize("NFKC", heading[:200]).split()).lstrip("# ")
    if factor := _FACTOR.search(text):
        # V × 10³ (m³) means litres to one author, and thousands of m³ to another.
        doubt = "it is not clear which way the factor in its heading goes"
        before = meanings(text[: factor.start()])[:1]
        return tuple(Meaning(one.quantity, None, Match.NAME_ALONE, doubt) for one in before)
    if _ABSOLUTE.search(text):
        doubt = "it is an absolute pressure; first make it a gauge pressure"
        for one in meanings(_ABSOLUTE.sub("", text)):
            if KINDS[one.quantity] is units.PRESSURE:
                return (Meaning(one.quantity, None, min(one.match, Match.NAME_ALONE), doubt),)
    for name, rest in _splits(text):
        named = quantities.quantities_named(name)
        found = [_with_unit(quantity, rest) for quantity in named]
        if sure := [meaning for meaning in found if meaning.match is Match.NAME_AND_UNIT]:
            return tuple(sure)
        if found and (not rest or rest[0] in "([") and name not in quantities.ONLY_WITH_A_UNIT:
            # With a unit of something else, as in "H (mL)", the unit is the better witness.
            return _by_unit(text) or tuple(found[:1])
    return _by_unit(text)


def unit_in(heading: str, quantity: str) -> str | None:
    """The unit in a heading whose quantity is known."""
    text = unicodedata.normalize("NFKC", heading[:200]).strip()
    if _FACTOR.search(text):
        return None
    tails = [text[word.end() :].strip() for word in _WORD.finditer(text)]
    found = (_with_unit(quantity, rest).unit for rest in [text, *tails] if rest)
    return next(filter(None, found), None)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to cut the text into a name and the rest, longest name first."""
    before_brackets = re.split(r"[(\[]", text)[0]
    words = list(_WORD.finditer(re.sub("[Δδ∆]", "d", before_brackets)))
    for count in range(len(words), 0, -1):
        name = [word[0].lower() for word in words[:count]]
        rest = text[words[count - 1].end() :].strip(" .:")
        telling = [word for word in name if word not in quantities.FILLERS]
        yield "".join(name), rest
        if telling != name:
            yield "".join(telling) or name[0], rest
        if len(telling) == 2 and len(telling[1]) <= 2 and count > 1:  # "Volume V", "Time t"
            first, symbol = map(quantities.quantities_named, telling)
            if set(first) & set(symbol) and rest:
                yield telling[0], rest


def _with_unit(quantity: str, rest: str) -> Meaning:
    kind = KINDS[quantity]
    if not rest:
        return Meaning(quantity, None, Match.NAME_ALONE)
    doubt = ""
    bracketed = [(square or round_).strip() for square, round_ in _BRACKETS.findall(rest)]
    bare = re.sub(r"^(?:[\s,;:/_-]|in\s)+", "", rest)
    candidates = bracketed if rest[0] in "([" else [bare, re.sub(r"(?i)_per_|_| ", "/", bare)]
    for unit in candidates:
        if quantity in ("time", "date") and _CLOCK_FORMAT.fullmatch(unit):
            return Meaning(quantity, unit, Match.NAME_ALONE)
        try:
            if kind:
                units.conversion(unit, kind, any_case=True)
                return Meaning(quantity, unit, Match.NAME_AND_UNIT)
        except InputError as error:
            doubt = doubt or str(error).split(";")[0]
    return Meaning(quantity, None, Match.NAME_AND_MORE, doubt)


def _by_unit(text: str) -> tuple[Meaning, ...]:
    if re.search(quantities.NOT_THE_FILTRATE, text, re.IGNORECASE):
        return ()
    unit = re.search(r"[(\[].*|(?<=[_,]).*", text)
    rest = (unit[0] if unit else text).strip()
    found = (_with_unit(quantity, rest) for quantity in quantities.BY_UNIT_ALONE)
    return tuple(
        Meaning(meaning.quantity, meaning.unit, Match.UNIT_ALONE)
        for meaning in found
        if meaning.match is Match.NAME_AND_UNIT and (unit or len(text) > 1)
    )
