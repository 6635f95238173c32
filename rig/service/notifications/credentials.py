"""The broker's password and certificates. No message here repeats what might be a secret."""

import os
import ssl
from pathlib import Path

from rig.config.notify import MqttSection
from rig.errors import InputError
from rig.text import read_text


def password(section: MqttSection, rig_path: Path) -> str | None:
    if section.password_env:
        if not (found := os.environ.get(section.password_env)):
            raise _refusal(rig_path, "password_env", "names a variable that is not set; set it")
        return found
    if path := _file(section, "password_file", rig_path):
        lines = read_text(path).splitlines()
        if not lines or not lines[0]:
            raise _refusal(rig_path, "password_file", "needs the password on its first line")
        return lines[0]
    return None


def tls_context(section: MqttSection, rig_path: Path) -> ssl.SSLContext:
    """Always checks the broker's certificate and name."""
    authority, certificate, key = (
        _file(section, name, rig_path) for name in ("ca_file", "certificate_file", "key_file")
    )
    try:
        context = ssl.create_default_context(cafile=authority)
    except ssl.SSLError:
        raise _refusal(rig_path, "ca_file", "holds no certificate; give a PEM file") from None
    if certificate:
        try:
            context.load_cert_chain(certificate, key, password="")  # never prompts
        except ssl.SSLError:
            remedy = "needs a PEM certificate, and in key_file its key with no passphrase"
            raise _refusal(rig_path, "certificate_file", remedy) from None
    return context


def _file(section: MqttSection, key: str, rig_path: Path) -> Path | None:
    if not (name := getattr(section, key)):
        return None
    try:
        path = rig_path.resolve().parent / Path(name).expanduser()
        path.open("rb").close()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", "not a path")
        remedy = "give a file's path, relative to the rig file"
        raise _refusal(rig_path, key, f"cannot be read: {cause}; {remedy}") from None
    return path


def _refusal(rig_path: Path, key: str, problem: str) -> InputError:
    return InputError(f"{rig_path}: notify.mqtt.{key}: {problem}")
