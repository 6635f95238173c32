"""Signals that only one rig has, with no change to the source."""

import csv
import io
import json
import re

import pytest
import tomli_w
from pytest import approx

from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.main import main
from rig.config.rig_file import load_rig, parse_rig
from rig.config.sources import source_for
from rig.errors import InputError
from rig.places import find_socket
from rig.service.assembly import open_service
from rig.service.client import Client
from rig.text.toml_file import parse_toml
from tests.control.desk import cell
from tests.drivers.rigs import PLANT
from tests.service.running import do, filter_for
from tests.storage.test_import import RIG, export

LINKS = {"bus": {"protocol": "modbus-tcp", "address": "127.0.0.1:502"}}
PLACE = {"link": "bus", "table": "holding", "register": 0}
LOGGED = PLACE | {"role": "log", "unit": "pH"}


def loaded(tmp_path, **signals):
    text = tomli_w.dumps(PLANT | {"links": LINKS, "signals": signals})
    return parse_rig(text, tmp_path / "rig.toml")


def renamed(path, **own):
    """The simulator's signals stand in for the rig's own, each with its role."""
    document = parse_toml(path.read_text(), path)
    for name, (known, keys) in own.items():
        document["signals"][name] = document["signals"].pop(known) | keys
    path.write_text(tomli_w.dumps(document))
    return load_rig(path)


def test_one_that_is_logged_reaches_the_status_dashboard_export_and_report(tmp_path, capsys):
    path = tmp_path / "rig.toml"

    def printed(command, *words):
        assert main([command, str(path), *words]) == 0
        return capsys.readouterr().out

    with simulated_rig(cell("temperature", "ready"), path, "modbus-tcp") as simulated:
        logged = {"role": "log", "unit": "<b>°Plato"}
        rig = renamed(path, ph=("temperature", logged), door=("ready", {"role": "contact"}))
        assert re.search(r"(?s)\nph .* <b>°Plato .*\ndoor +1 +on ", printed("check"))
        with open_service(rig, PlantClock(simulated.world)) as service:
            value = filter_for(service, 3).readings["ph"].value
            assert value == approx(20, abs=1)
            readings = json.loads(printed("ctl", "status", "--json"))["readings"]
            assert readings["ph"] == value and readings["door"] is False
            assert f"ph {value:.2f} <b>°Plato" in printed("ctl", "status")
            client = Client(find_socket(path))
            shown = {one["name"]: one for one in client.ask("instruments")["instruments"]}
            assert shown["ph"]["unit"]["label"] == "<b>°Plato"
            assert client.ask("trends")["readings"]["ph"]
            do(service, "stop")
    rows = list(csv.DictReader(io.StringIO(printed("export"))))
    assert [float(row["ph (<b>°Plato)"]) for row in rows] == approx([20] * len(rows), abs=1)
    assert json.loads(printed("export", "--json").splitlines()[0])["ph"] == approx(20, abs=1)
    report = tmp_path / "report.html"
    printed("report", "-o", str(report))
    assert "ph was from" in report.read_text("utf-8") and "<b>°" not in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "raw", "unit"),
    [
        ({"scale": 0.01}, 700, "pH"),
        ({"span": ["0", "14"]}, 12, "pH"),
        ({"unit": "mA", "scale": 0.001, "span": ["0 pH", "14 pH"]}, 12000, "pH"),
        ({"unit": "mA"}, 7, "mA"),
    ],
)
def test_it_is_scaled_and_never_converted(tmp_path, keys, raw, unit):
    config = loaded(tmp_path, ph=LOGGED | keys).config
    source = source_for("ph", config.signals["ph"], config.links["bus"], tmp_path)
    assert source.point.to_si.apply(raw) == approx(7)
    assert config.settings().signals.own["ph"].own_unit == unit


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("inlet_presure", PLACE | {"unit": "bar"}, "did you mean inlet_pressure"),
        ("inlet_presure", LOGGED, "write inlet_pressure with no role"),
        ("temperature", {"unit": "degC"}, "link: is missing"),
        ("ph", PLACE, 'role = "log"'),
        ("temperature", LOGGED, "remove role"),
        ("p H", LOGGED, "small letters"),
        ("time", LOGGED, "choose another"),
        ("ph", LOGGED | {"unit": "a\nb"}, "a line"),
        ("ph", LOGGED | {"span": ["0 mV", "14 mV"]}, "neither a current nor"),
        ("ph", LOGGED | {"span": ["0 pH", "14,5 pH"]}, "at 4 and at 20 mA"),
    ],
)
def test_a_slip_is_refused(tmp_path, name, keys, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, **{name: keys})


def test_one_that_is_only_imported_needs_no_link(tmp_path, capsys):
    path = tmp_path / "rig.toml"
    path.write_text(RIG + 'signals.ph = { role = "log", unit = "pH" }\ncolumns.ph = "AT7"')
    history = export(tmp_path, 0, 100)
    heading, *rows = history.read_text().splitlines()
    history.write_text("\n".join([f"{heading},AT7", *(f"{row},7.1" for row in rows)]))
    assert main(["import", str(path), str(history)]) == 0
    capsys.readouterr()
    assert main(["export", str(path)]) == 0
    exported = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert {row["ph (pH)"] for row in exported} == {"7.1"}
    for command in ("run", "check"):
        assert main([command, str(path)]) == 2
        assert "signals.ph.link: is missing" in capsys.readouterr().err


def test_contacts_of_its_own_may_share_a_phase_s_node(tmp_path):
    links = {"plc": {"protocol": "opc-ua", "address": "opc.tcp://127.0.0.1"}}
    phase = {"link": "plc", "role": "contact", "node": "ns=2;s=Phase"}
    signals = {"shut": phase | {"on_values": [2, 3]}, "drained": phase | {"on_values": [3]}}
    text = tomli_w.dumps(PLANT | {"links": links, "signals": signals})
    assert parse_rig(text, tmp_path / "rig.toml").config.settings().signals == {"shut", "drained"}
