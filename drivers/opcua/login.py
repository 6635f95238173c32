"""The security settings and credentials for a server."""

from dataclasses import dataclass, field
from typing import Literal

Security = Literal["none", "sign", "sign-and-encrypt"]
Policy = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]


@dataclass(frozen=True)
class Certificates:
    """In DER."""

    ours: bytes
    key: bytes = field(repr=False)
    application_uri: str
    """Ours, which the server compares with our certificate's."""
    servers: bytes
    """The only certificate that the server may have."""


@dataclass(frozen=True)
class OpcUaLogin:
    security: Security = "none"
    policy: Policy = "Basic256Sha256"
    certificates: Certificates | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
