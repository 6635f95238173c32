"""Passwords and certificates, from their files. No message here repeats what might be a secret."""

import os
import ssl
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from drivers.opcua.login import OpcUaLogin
from rig.config.login import LoginKeys
from rig.config.opcua import OpcUaKeys
from rig.errors import InputError
from rig.text import read_text


@dataclass(frozen=True)
class Credentials:
    keys: LoginKeys
    section: str
    """Its name in the rig file, such as "notify.mqtt"."""
    rig_path: Path

    def password(self) -> str | None:
        if variable := self.keys.password_env:
            if not (found := os.environ.get(variable)):
                raise self._refusal("password_env", "names a variable that is not set; set it")
            return found
        if path := self._file("password_file"):
            lines = read_text(path).splitlines()
            if not lines or not lines[0]:
                raise self._refusal("password_file", "needs the password on its first line")
            return lines[0]
        return None

    def tls_context(self) -> ssl.SSLContext:
        """Always checks the broker's certificate and name."""
        authority, certificate, key = map(self._file, ("ca_file", "certificate_file", "key_file"))
        try:
            context = ssl.create_default_context(cafile=authority)
        except ssl.SSLError:
            raise self._refusal("ca_file", "holds no certificate; give a PEM file") from None
        if certificate:
            try:
                context.load_cert_chain(certificate, key, password="")  # never prompts
            except ssl.SSLError:
                remedy = "needs a PEM certificate, and in key_file its key with no passphrase"
                raise self._refusal("certificate_file", remedy) from None
        return context

    def opc_ua_login(self) -> OpcUaLogin:
        keys = self.keys
        certificates = None
        assert isinstance(keys, OpcUaKeys)
        require_opc_ua(f"{self.rig_path}: {self.section}")
        files = map(self._file, ("certificate_file", "key_file", "server_certificate_file"))
        if contents := [path.read_bytes() for path in files if path]:
            from drivers.opcua.certificates import BadFile, certificates_from

            try:
                certificates = certificates_from(*contents)
            except BadFile as error:
                raise self._refusal(error.key, str(error)) from None
        return OpcUaLogin(
            keys.protection, keys.policy, certificates, keys.username, self.password()
        )

    def _file(self, key: str) -> Path | None:
        if not (name := getattr(self.keys, key)):
            return None
        try:
            path = self.rig_path.resolve().parent / Path(name).expanduser()
            path.open("rb").close()
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", "not a path")
            remedy = "give a file's path, relative to the rig file"
            raise self._refusal(key, f"cannot be read: {cause}; {remedy}") from None
        return path

    def _refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.rig_path}: {self.section}.{key}: {problem}")


def require_opc_ua(subject: str) -> None:
    if find_spec("asyncua") is None:
        raise InputError(
            f"{subject}: OPC UA is an extra that is not installed; in the project's folder,"
            ' install again with it, as in: uv tool install ".[opc-ua]"'
        )
