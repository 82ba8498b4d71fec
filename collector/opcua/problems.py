"""Failures in words that give the cause and the fix."""

import socket
from urllib.parse import urlsplit

from asyncua import ua

from collector.readings import SettingsError
from collector.settings import OpcUaSettings

_LOGIN = "the server refused the login; check username and password"
_TRUST = "the server refused the client certificate; add {certificate} to its trusted certificates"
_FULL = "the server has no room for another client; close one or raise its limit"
_ADVICE = {
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadSecurityChecksFailed": _TRUST,
    "BadCertificateUntrusted": _TRUST,
    "BadCertificateInvalid": _TRUST,
    "BadCertificateChainIncomplete": "the server does not know who issued {certificate}; give it the issuer's too",
    "BadCertificateRevoked": "the server holds {certificate} to be revoked; use another client certificate",
    "BadCertificateTimeInvalid": "by the server's clock, {certificate} is not valid now; check its date and the clock",
    "BadCertificateUriInvalid": "the server refused the application URI in {certificate}",
    "BadCertificateUseNotAllowed": "{certificate} lacks the key usages of an OPC UA client; use another certificate",
    "BadSecurityPolicyRejected": "the server refused the security policy; set another policy",
    "BadSecurityModeRejected": "the server refused the security mode; set another security",
    "BadTooManySessions": _FULL,
    "BadMaxConnectionsReached": _FULL,
}


class OpcUaError(Exception):
    """The server cannot be used at present. The message gives the cause and the fix, and holds no secret."""


# What a server or a network can cause, as opposed to a mistake in this program.
FAILURES = (OpcUaError, SettingsError, OSError, ua.UaError)


def explain(error: Exception, settings: OpcUaSettings, certificate: object = "the client certificate") -> str:
    url = urlsplit(settings.url)
    place = url.netloc.rpartition("@")[2]
    match error:
        case OpcUaError() | SettingsError():
            return str(error)
        case socket.gaierror():
            return f"the host name {url.hostname} cannot be resolved; check it, or use the server's IP address"
        case ConnectionRefusedError():
            return f"nothing listens at {place}; check the address, and that the OPC UA server is running"
        case TimeoutError():
            return f"no answer from {place}; check the network and the firewall"
        case ConnectionError():
            return f"the connection to {place} was closed"
        case OSError():
            return f"cannot reach {place}: {error.strerror or error}"
        case ua.UaStatusCodeError():
            status = ua.StatusCode(error.code)
            advice = _ADVICE.get(status.name)
            return f"{advice.format(certificate=certificate) if advice else status.doc.rstrip('.')} ({status.name})"
    return f"the exchange with {place} failed: {str(error) or type(error).__name__}"


def is_refused_login(error: Exception) -> bool:
    return str(error).startswith(_LOGIN)
