"""The manual's lists of profiles, made from the profiles. To write them again:

python -m tests.profile_tables
"""

import re
from pathlib import Path

from rig.config.profiles import load_profile, shipped_profiles
from rig.config.sources import FIXED_REFERENCES

PAGE = Path(__file__).parents[1] / "docs" / "profiles.md"
GENERAL = {"analogue_in": "any input", "analogue_out": "any setpoint", "switch": "any switch"}


def entry(name, profile):
    entries = profile.signals or profile.dialects
    needs = ["channel"] * (profile.channels > 1)
    needs += [key for one in entries.values() for key in one.needs if key not in FIXED_REFERENCES]
    keys = " and ".join(f"`{key}`" for key in dict.fromkeys(needs))
    notes = (
        keys and f"Give {keys}.",
        profile.note,
        profile.unverified and f"*Unverified:* {profile.unverified}",
    )
    carried = ", ".join(GENERAL.get(role, role) for role in entries)
    is_plain = entries.keys() in ({"mass"}, {"pump", "speed"})  # the description or heading tells
    device = profile.description if is_plain else f"{profile.description}: {carried}"
    return " ".join(filter(None, (f"- **`{name}`** {device}.", *notes))) + "\n"


def lists():
    """In the page's order: Modbus instruments, drives, and devices that speak text."""
    found = [""] * 3
    for name in shipped_profiles():
        profile = load_profile(name, PAGE.parent)
        found[2 if profile.dialects else int("pump" in profile.signals)] += entry(name, profile)
    return found


def up_to_date(page):
    fresh = iter(lists())
    text, count = re.subn(r"(- \*\*`.*\n)+", lambda _: next(fresh), page)
    assert count == 3
    return text


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")
