"""Where a rig keeps its files. Light enough for `rig ctl`, which cannot wait for validation."""

from pathlib import Path

from rig.text import read_text
from rig.toml_file import parse_toml


def database_path(rig_path: Path, database: object) -> Path:
    """`database` is the rig file's key of that name, if it has one."""
    rig_path = rig_path.resolve()
    if not database:
        return rig_path.with_suffix(".db")
    return (rig_path.parent / Path(str(database)).expanduser()).resolve()


def find_database(rig_path: Path) -> Path:
    return database_path(rig_path, parse_toml(read_text(rig_path), rig_path).get("database"))


def socket_path(database: Path) -> Path:
    return database.with_name(database.name + ".sock")
