"""Reading and making the certificates of a secure connection."""

import socket
from datetime import UTC, datetime

from asyncua.crypto import cert_gen, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from drivers.opcua.login import Certificates

_LIFE_IN_DAYS = 3650  # a rig is seldom commissioned again


class BadFile(ValueError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def certificates_from(ours: bytes, key: bytes, servers: bytes) -> Certificates:
    """Each is a file's content, in PEM or DER."""
    certificate = _certificate("certificate_file", ours)
    private = _key(key)
    if private.public_key() != certificate.public_key():
        raise BadFile("key_file", "is not the key of certificate_file")
    if (expiry := certificate.not_valid_after_utc) < datetime.now(UTC):
        raise BadFile("certificate_file", f"expired on {expiry:%Y-%m-%d}; make a new one")
    return Certificates(
        certificate.public_bytes(Encoding.DER),
        private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()),
        _application_uri(certificate),
        _certificate("server_certificate_file", servers).public_bytes(Encoding.DER),
    )


def new_certificate() -> tuple[bytes, bytes]:
    """A self-signed one for this computer in DER, and its key in PEM."""
    key = cert_gen.generate_private_key()
    host = socket.gethostname().encode("idna").decode()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:filter-rig"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH]
    made = cert_gen.generate_self_signed_app_certificate(
        key, "filter-rig", {}, names, uses, _LIFE_IN_DAYS
    )
    return made.public_bytes(Encoding.DER), cert_gen.dump_private_key_as_pem(key)


def first_of_chain(chain: bytes) -> bytes:
    """A server may send its issuers' certificates after its own."""
    return bytes(uacrypto.der_from_x509(uacrypto.x509_from_der(chain)))


def thumbprint(certificate: bytes) -> str:
    """SHA-1, which is what OPC UA tools show."""
    return _certificate("certificate", certificate).fingerprint(hashes.SHA1()).hex().upper()


def _certificate(key: str, content: bytes) -> x509.Certificate:
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(content)
    except ValueError:
        raise BadFile(key, "holds no certificate; give a PEM or DER file") from None


def _key(content: bytes) -> RSAPrivateKey:
    is_pem = b"-----BEGIN" in content
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(content, None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, RSAPrivateKey):
        raise BadFile("key_file", "must hold an RSA key with no passphrase, in PEM or DER")
    return key


def _application_uri(certificate: x509.Certificate) -> str:
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    remedy = "make one with `rig scan ADDRESS --certificates FOLDER`"
    raise BadFile("certificate_file", f"names no application URI, which OPC UA needs; {remedy}")
