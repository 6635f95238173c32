"""Which of pint's units each word means.

Everyday words are listed, because to pint nearly any three letters are a unit: `hs` is 100 seconds,
`grs` grains and `am3` a cubic attometre. Any other name must be written out, as `acre` is.
"""

import functools
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pint

_SHORTEST_NAME = 4  # letters of a name that is written out
_DEFINITIONS = (
    "NTU = [turbidity]",
    "EBC = 4 NTU",
    "one = 1",  # pint's turn is 2π
    "per_minute = 1 / minute",
    "litre_per_minute = liter / minute",
    "litre_per_second = liter / second",
    "litre_per_hour = liter / hour",
    "gpm = gallon / minute",
    "gph = gallon / hour",
    "gpd = gallon / day",
    "cfm = foot ** 3 / minute",
    "fpm = foot / minute",
    "LMH = liter / meter ** 2 / hour",
    "gfd = gallon / foot ** 2 / day",
    "psf = lbf / foot ** 2",
    "square_metre = meter ** 2",
)
_SYMBOLS = """s ms us min h d yr Hz kHz NTU EBC ppm km m dm cm mm um nm in ft yd ha darcy kL hL daL
    L dL cL mL uL nL gal kgal qt ug mg g kg lb oz kgf gf lbf dyn kN daN Pa hPa kPa MPa GPa mbar bar
    psi ksi psf atm at torr mmHg cmHg inHg cP gpm gph gpd cfm fpm LMH gfd degC degF"""
"""Read in any case."""
# Words of other languages are those that stand in tables' headings.
_OTHER_WORDS = {
    "s": "sec secs second seconds sek sekunde sekunden seconde secondes"
    " seg segs segundo segundos 秒",
    "ms": "msec millisecond milliseconds 毫秒",
    "us": "μs",
    "min": "mins mn minute minutes minuten minuto minutos 分 分钟 分鐘",
    "h": "hr hrs hs hour hours std stunde stunden hora horas heure heures 时 小时 小時",
    "d": "day days tag tage dia dias día días jour jours 天",
    "week": "wk",
    "Hz": "rps",
    "per_minute": "rpm",
    "one": "rev revs turn turns revolution revolutions dimensionless",
    "percent": "% pct percent",
    "NTU": "fnu ftu",
    "m": "meter meters metre metres metro metros 米",
    "cm": "厘米",
    "mm": "毫米",
    "um": "μm micron microns",
    "inch": "inch inches",
    "ft": "foot feet",
    "square_metre": "平方米",
    "darcy": "darcys darcies",
    "kL": "cbm 立方米",
    "L": "ls lt lts ltr ltrs liter liters litre litres litro litros 升",
    "mL": "mls cc ccs ccm milliliter milliliters millilitre millilitres mililitro mililitros 毫升",
    "uL": "μl",
    "gal": "gals gallon gallons usgal",
    "pint": "pt",
    "imperial_gallon": "igal impgal ukgal",
    "oil_barrel": "oilbbl",
    "beer_barrel": "beerbbl",
    "cubic_foot": "cf acf",
    "litre_per_second": "lps",
    "litre_per_minute": "lpm",
    "litre_per_hour": "lph",
    "cfm": "acfm",
    "ug": "μg",
    "mg": "毫克",
    "g": "gm gms gr grs gram grams gramm gramme grammes gramo gramos grama gramas 克",
    "kg": "kgs kilogram kilograms 千克 公斤",
    "tonne": "tonne tonnes",
    "lb": "lbs",
    "grain": "grain grains",
    "kgf": "kp",
    "Pa": "帕",
    "mbar": "mbarg",
    "kPa": "kpag 千帕",
    "MPa": "mpag 兆帕",
    "bar": "bars barg",
    "psi": "psig psid",
    "at": "atü",
    "millimeter_H2O": "mmwc",
    "centimeter_H2O": "cmwc",
    "meter_H2O": "mwc",
    "inch_H2O": "inwc",
    "foot_H2O": "ftwc",
    "decapoise": "pas",
    "cP": "mpas cps",
    "degC": "°c celsius",
    "degF": "°f fahrenheit",
}
_BY_WORD = {symbol.lower(): symbol for symbol in _SYMBOLS.split()} | {
    word: name for name, words in _OTHER_WORDS.items() for word in words.split()
}
_AS_WRITTEN = frozenset({"t", "N", "mN", "MN", "P", "mP", "K", "A", "mA"})
"""In another case they are something else: T is a temperature, and p a pressure."""
_BY_KIND = {
    "K": {"c": "degC", "f": "degF", "k": "K"},
    "Pa": {"kg": "kgf", "g": "gf", "lb": "lbf"},
    "Pa.s": {"mpa": "mPa", "upa": "uPa", "μpa": "uPa"},
    "Pa.s/m2": {"mpa": "mPa"},
    "m2": {"d": "darcy", "md": "millidarcy"},
    "S/m": {"s": "S", "ms": "mS", "us": "uS", "μs": "uS"},
    "1/s": {"r": "one", "u": "one", "tr": "one"},
}
"""Words whose meaning depends on what is measured, by its SI unit."""


def pint_name(word: str, si: str) -> str | None:
    """What `word` means in the unit of a quantity that SI measures in `si`."""
    if word in _AS_WRITTEN:
        return word
    listed = _BY_KIND.get(si, {}).get(word.lower()) or _BY_WORD.get(word.lower())
    if listed or len(word) < _SHORTEST_NAME or not word.isascii():
        return listed
    try:
        roots = dict(registry().Quantity(1, word).to_root_units().unit_items())
    except Exception:  # pint raises a dozen unrelated types
        return None
    # An angle or a count must not pass for a plain number.
    return word if roots.keys().isdisjoint({"radian", "count", "bit"}) else None


@functools.cache
def registry() -> "pint.UnitRegistry[Any]":
    import pint  # takes a third of a second, and `rig ctl` seldom needs it

    # With fractions, a litre is 0.001 m³ to the last digit.
    units: pint.UnitRegistry[Any] = pint.UnitRegistry(None, non_int_type=Fraction)
    # Loaded afterwards, its units are worked out only when used, which halves the time.
    units.load_definitions(Path(pint.__file__).with_name("default_en.txt"))
    for definition in _DEFINITIONS:
        units.define(definition)
    return units
