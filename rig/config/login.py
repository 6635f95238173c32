"""The keys for logging in to a server. None holds a secret, since the log keeps the rig file."""

from typing import Any, Self

from pydantic import model_validator

from rig.config.fields import Section


class LoginKeys(Section):
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "password" in keys:
            raise ValueError(
                "a password here would be copied into the log;"
                " give password_file or password_env instead"
            )
        return keys

    @model_validator(mode="after")
    def _login_keys_agree(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError("has both password_file and password_env; keep one")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("has a password but no username; add it")
        if self.key_file and not self.certificate_file:
            raise ValueError("has key_file but no certificate_file; add it")
        return self
