"""`rig scan` for an OPC UA server. It browses and reads, and writes nothing to the server."""

import itertools
import math
import os
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from drivers.opcua import browse, certificates
from drivers.opcua.login import OpcUaLogin
from drivers.opcua.session import Session
from drivers.reading import DeviceError
from rig.errors import InputError, RigError
from rig.text import printable
from rig.text.columns import columns

_MOST_VARIABLES = 2000
"""A plant's server may have a million, and browsing is work for the PLC."""
_TIMEOUT = 10.0
_FILES = {
    "certificate_file": "filter-rig.der",
    "key_file": "filter-rig.key",
    "server_certificate_file": "server.der",
}


@dataclass
class ServerScan:
    endpoints: list[browse.ServerEndpoint] = field(default_factory=list)
    variables: list[browse.Variable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def run(self, address: str, login: OpcUaLogin, root: str | None) -> None:
        with closing(Session(address, _TIMEOUT, login)) as session:
            try:
                self.endpoints = browse.endpoints(session)
                if login == OpcUaLogin() and not any(map(_is_open, self.endpoints)):
                    self.notes.append(
                        "It needs a login. Write its link in a rig file, and add: --rig FILE"
                    )
                    return
                for variable in itertools.islice(browse.variables(session, root), _MOST_VARIABLES):
                    self.variables.append(variable)  # one by one, to keep them if the link fails
            except DeviceError as error:
                self.notes.append(str(error))
                return
        if len(self.variables) == _MOST_VARIABLES:
            self.notes.append("There are more. To list one branch, add: --under NODE")
        elif not self.variables:
            self.notes.append("This user can see no variable there.")

    def as_json(self) -> dict[str, Any]:
        return {
            "endpoints": [
                {"security": one.security, "policy": one.policy, "logins": one.logins}
                for one in self.endpoints
            ],
            "variables": [
                {
                    "path": one.path,
                    "node": one.node,
                    "node_by_uri": one.lasting_node,
                    "type": one.said.type,
                    "value": _plain(one.said.value),
                    "status": one.said.status,
                }
                for one in self.variables
            ],
            "notes": self.notes,
        }

    def as_text(self) -> str:
        ways = [(one.security, one.policy, ", ".join(one.logins)) for one in self.endpoints]
        rows = [
            (one.node, "/".join(one.path), one.said.type, _shown(one.said.value), one.said.status)
            for one in self.variables
        ]
        lines = []
        for heading, table in (
            (("security", "policy", "logins"), ways),
            (("node", "path", "type", "value", "status"), rows),
        ):
            if table:
                lines += [*columns([heading, *(tuple(map(printable, row)) for row in table)]), ""]
        return "\n".join([*lines, *map(printable, self.notes), f"Found {len(self.variables)}."])


def make_certificates(address: str, folder: Path) -> dict[str, Any]:
    """Saves the server's certificate, and makes ours if it is not there. Replaces no file."""
    with closing(Session(address, _TIMEOUT, OpcUaLogin())) as session:
        try:
            secure = [one for one in browse.endpoints(session) if one.security != "none"]
        except DeviceError as error:
            raise RigError(printable(str(error))) from None
    if not secure:
        raise InputError(f"{address}: offers no secure connection; switch one on in the server")
    ours, key, servers = (folder / name for name in _FILES.values())
    presented = certificates.first_of_chain(secure[0].certificate)
    if servers.exists() and servers.read_bytes() != presented:
        raise InputError(f"{servers}: is another server's, or an older one; move it away")
    if ours.exists() != key.exists():
        raise InputError(f"{folder}: has only one of {ours.name} and {key.name}; move it away")
    folder.mkdir(parents=True, exist_ok=True)
    servers.write_bytes(presented)
    if not ours.exists():
        certificate, secret = certificates.new_certificate()
        with open(key, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(secret)
        ours.write_bytes(certificate)
    return {key: (folder / name).as_posix() for key, name in _FILES.items()} | {
        "thumbprint": certificates.thumbprint(ours.read_bytes()),
        "server_thumbprint": certificates.thumbprint(presented),
    }


def certificate_advice(made: dict[str, Any]) -> str:
    keys = tomli_w.dumps({key: made[key] for key in _FILES})
    return (
        f"Add these to the link, as paths from the rig file's folder:\n\n{keys}\n"
        f"Check in the server's own tool that its thumbprint is {made['server_thumbprint']}.\n"
        f"Then make it trust {made['certificate_file']}, whose thumbprint is {made['thumbprint']}."
    )


def _is_open(endpoint: browse.ServerEndpoint) -> bool:
    return endpoint.security == "none" and "Anonymous" in endpoint.logins


def _plain(value: object) -> object:
    """What JSON can hold."""
    is_number = isinstance(value, int | float) and math.isfinite(value)
    return value if is_number or isinstance(value, str) else None


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"(array of {len(value)})"
    return f"{value:.7g}" if isinstance(value, float) else "-" if value is None else str(value)[:40]
