"""A rig file with a [notify] section, and steps that call for someone."""

import tomli_w

from rig.config.rig_file import load_rig
from rig.control.values import Event
from tests.storage.logs import RIG_TEXT, step


def rig_with(folder, **notify):
    path = folder / "rig.toml"
    path.write_text(RIG_TEXT + tomli_w.dumps({"notify": notify}))
    return load_rig(path)


def happening(kind, code, text="Text", **fields):
    return step(events=(Event(kind, code, text),), **fields)
