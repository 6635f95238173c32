"""Units as people write them: `L/m2.h`, `kg m-3`, `in. w.g.`."""

import re
import unicodedata

from rig.errors import InputError
from rig.units.known import pint_name

_REWRITES = (
    (r"^[(\[](.*)[)\]]$", r"\1"),
    (r"(?<=bar|psi|kpa|mpa)\s*(?:\(g\)|g|gauge)$", ""),
    # A column of water, in English, German, Spanish or Portuguese, and French.
    (r"^(mm|cm|m|in|ft)(?:ch|ches)?\.?[ _]*(?:h2o|w\.?[cgs]|c\.?[ae]|of water)\.?$", r"\1wc"),
    (r"[\s_]+hg$", "hg"),
    (r"(?:°|deg(?:rees?)?[._]?|^o)\s*([cf])(?:elsius|ahrenheit)?$", r"°\1"),
    (r"\bsq(?:uare|\.)?[\s_]*([a-z]+)", r"\g<1>2"),
    (r"\bcubic[\s_]+([a-z]+)", r"\g<1>3"),
    (r"\bcu\.?[\s_]*(ft|in|m)\b", r"\g<1>3"),
    (r"\b(us|uk|imp)(?:erial)?\.?[\s_]*gal(?:lon)?s?\b", r"\1gal"),
    (r"\b(oil|beer)[\s_]*(?:bbl|barrel)s?\b", r"\1bbl"),
    (r"\s+per\s+", "/"),
    # Beside an English measure gr is a grain. Elsewhere it is how much of the world writes gram.
    (r"\bgrs?(?=\.?\s*/\s*\(?(?:ft|foot|feet|in|yd|a?cf|lb|(?:us|uk|imp|i)?gal))", "grain"),
    (r"^/", "1/"),
    (r"\.(?=$|\s*/)", ""),
    (r"(?<=[a-z])(?:\^|\*\*)?(-?\d)", r"^\1 "),
    (r"(?<=[a-z])-(?=[a-z])|[.·⋅∙•×]", "*"),
)
_PER_MINUTE = re.compile(r"(?<=/)\s*m$", re.IGNORECASE)
_SHAPE = re.compile(r"(?:1\s*/)?(?:[^\W\d]|[ %°/()]|\*(?!\*)|(?<=[^\W\d])\^-?\d(?! *[\d^]))+")
_WORD = re.compile(r"°?[^\W\d]+|%")
_SIDE_BY_SIDE = re.compile(r"(?<=[\w)])(?:\s+(?=[\w(])|(?=\())|(?<=\))(?=\w)")
_LONGEST = 60  # characters: beyond any unit, and quick for pint's parser

_DOUBTFUL = (
    (
        r"(?i)(?:(?:bar|psi|[kmh]pa)\s*\(?a(?:bs(?:olute)?)?\.?\)?|^ata)$",
        "is an absolute pressure; give a gauge pressure or a difference, in bar, say",
    ),
    (r"(?i)\b(?:tons?|mt)\b", "may be a metric, short or long ton; write tonne, kg or lb"),
    (
        r"(?i)(?<!oil[ _])(?<!beer[ _])\b(?:[km]*bbl|barrel)s?\b",
        "may be a barrel of oil (159 L) or of beer (117 L); write oil bbl, beer bbl, or L",
    ),
    (
        r"(?i)\bmm?(?:gal|lb|cf)s?\b",
        "may count thousandths, thousands or millions; write the number out, in gal, lb or ft3",
    ),
    (
        r"(?i)\b(?:[ns]m\^?3|d?scfm?)\b",
        "is a volume of gas at standard conditions; give the actual volume, in m3 or ft3",
    ),
)


def expressions_of(unit: str, si: str, *, any_case: bool = False) -> list[str]:
    """For pint, each way to read the unit of a quantity measured in `si`; the likeliest first."""
    text = " ".join(unicodedata.normalize("NFKC", unit.replace("º", "°")).split())
    text = text.replace("−", "-").replace("⁄", "/")
    _refuse_doubtful(text, si, any_case)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    if len(text) > _LONGEST or "//" in text or not _SHAPE.fullmatch(text):
        return []
    spellings = [text, _PER_MINUTE.sub("min", text)] if si in ("m3/s", "kg/s") else [text]
    expressions = []
    for spelling in spellings:  # no flow is per metre
        if all(pint_name(word, si) for word in _WORD.findall(spelling)):
            named = _WORD.sub(lambda word: f" {pint_name(word[0], si)}", spelling)
            expression = _SIDE_BY_SIDE.sub("*", named.strip())
            above, _, below = expression.partition("/")
            # L/m2.h is meant as L/(m2.h).
            expressions += [expression, f"{above}/({below})"] if below else [expression]
    return expressions


def _refuse_doubtful(text: str, si: str, any_case: bool) -> None:
    for pattern, cause in _DOUBTFUL:
        if re.search(pattern, text):
            raise InputError(f"{text!r} {cause}")
    capitals = r"\bM[Llgm]\b"
    if si == "Pa":
        capitals += r"|\bmPa\b"
    elif si.startswith("Pa.s"):
        capitals += r"|\bMPa"
    if not any_case and re.search(capitals, text):
        raise InputError(
            f"{text!r} may mean milli (m) or mega (M); write mL, mg, mm, mPa.s or MPa, or use SI"
        )
