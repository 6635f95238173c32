"""The section that says whom to tell. It holds no secret, because the log keeps its text."""

import re
from typing import Any, Self

from pydantic import field_validator, model_validator

from rig.config import fields
from rig.config.fields import Section

TEXT_ARGUMENT = "{text}"

_ADDRESS = re.compile(r"(?:(?P<name>[\w.-]+)|\[(?P<ipv6>[\w:.%]+)\])(?::(?P<port>[0-9]{1,5}))?")
_PASSWORD_ELSEWHERE = "give password_file or password_env instead"


class MqttSection(Section):
    address: str
    topic: str | None = None
    interval: fields.Duration = 10.0
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    tls: bool = False
    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None

    @property
    def host_and_port(self) -> tuple[str, int]:
        match = _ADDRESS.fullmatch(self.address)
        assert match
        return match["name"] or match["ipv6"], int(match["port"] or (8883 if self.tls else 1883))

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "password" in keys:
            raise ValueError(f"a password here would be copied into the log; {_PASSWORD_ELSEWHERE}")
        return keys

    @field_validator("address")
    @classmethod
    def _is_an_address(cls, address: str) -> str:
        match = _ADDRESS.fullmatch(address)
        if not match or not 0 < int(match["port"] or 1) < 65536:
            # Not quoted back: a URL may have a password in it.
            raise ValueError('must be "host" or "host:port", with no mqtt:// and no user')
        return address

    @field_validator("topic")
    @classmethod
    def _is_a_topic(cls, topic: str) -> str:
        if not re.fullmatch(r"[^+#$][^+#]{0,999}", topic) or not topic.isprintable():
            raise ValueError('cannot hold + or #, or start with $; write one like "plant/filter-1"')
        return topic.rstrip("/")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("has both password_file and password_env; keep one")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("has a password but no username; add it")
        if (self.ca_file or self.certificate_file) and not self.tls:
            raise ValueError("has a certificate, which only TLS uses; add tls = true")
        if self.key_file and not self.certificate_file:
            raise ValueError("has key_file but no certificate_file; add it")
        return self


class NotifySection(Section):
    command: tuple[str, ...] = ()
    command_timeout: fields.Duration = 30.0
    mqtt: MqttSection | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _is_an_argument_list(cls, command: Any) -> Any:
        if not isinstance(command, list | tuple) or not all(isinstance(a, str) for a in command):
            raise ValueError(
                'must be a list of quoted arguments, for there is no shell: ["logger", "{text}"]'
            )
        if any("\0" in argument for argument in command):
            raise ValueError("holds a NUL character; remove it")
        if any(TEXT_ARGUMENT in argument and argument != TEXT_ARGUMENT for argument in command):
            raise ValueError(
                f'"{TEXT_ARGUMENT}" must be a whole argument, so that it cannot be run as code;'
                " a script can read $RIG_TEXT or its standard input"
            )
        return command
