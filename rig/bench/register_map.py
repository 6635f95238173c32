"""Where each signal of a simulated rig is, for whoever writes a controller for it."""

import csv
from collections.abc import Mapping
from typing import Any, TextIO

from rig.text import spreadsheet_text
from rig.text.columns import columns
from simulators.instruments.plain_map import ADVANCE
from simulators.instruments.registers import located
from simulators.instruments.sensors import is_output

MAP_HEADING = "signal,access,"
Rows = list[dict[str, Any]]

_TABLES = ("input", "discrete", "coil", "holding", "")


def register_map(signals: Mapping[str, Mapping[str, Any]]) -> Rows:
    """`signals` are as in a rig file. Addresses are those on the wire, which count from 0."""
    rows = [_row(name, located(keys)) for name, keys in signals.items()]
    if any("node" in row for row in rows):
        return rows
    return sorted(
        rows,
        key=lambda r: (r["link"], r["device"] or 0, _TABLES.index(r["table"]), r["address"] or 0),
    )


def _row(name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    is_written = name == ADVANCE or is_output(name, keys)
    row = {"signal": name, "access": "write" if is_written else "read"}
    if "node" in keys:
        return row | {"node": keys["node"], "type": keys["type"], "unit": keys.get("unit", "")}
    table = keys.get("table", "")
    stated = keys.get("type", "bit" if table in ("coil", "discrete") else "uint16")
    is_wide = not keys.get("profile") and stated[-2:] in ("32", "64")
    return row | {
        "link": keys["link"],
        "device": keys.get("device", 1 if table else ""),
        "table": table,
        "address": keys.get("register", ""),
        "type": keys.get("profile") or (stated if table else "text"),
        "order": keys.get("order", "ABCD") if is_wide else "",
        "scale": keys.get("scale", 1 if table and "unit" in keys else ""),
        "unit": keys.get("unit", ""),
    }


def as_text(rows: Rows) -> str:
    lines = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    return "\n".join(columns(lines))


def write_csv(rows: Rows, file: TextIO) -> None:
    writer = csv.DictWriter(file, list(rows[0]))
    writer.writeheader()
    for row in rows:
        texts = {key: spreadsheet_text(cell) for key, cell in row.items() if isinstance(cell, str)}
        writer.writerow(row | texts)
