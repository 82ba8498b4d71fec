"""A sink that remembers, and certificates."""

import math
from functools import cache

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.support.services import wait_for

INTERVAL = 0.05


class Recorder:
    def __init__(self, alive_until=None):
        self.events, self.readings, self.spans, self.downs = [], [], [], []
        self._alive_until = alive_until
        self.source = None

    def put(self, readings, stored=None):
        self.events.append(("put", list(readings)))
        self.readings.extend(readings)
        if stored:
            stored()

    def alive(self, start, end):
        self.events.append(("alive", (start, end)))
        self.spans.append((start, end))

    def down(self, time):
        self.events.append(("down", time))
        self.downs.append(time)

    def alive_until(self):
        return self._alive_until

    def of(self, tag):
        return [reading for reading in self.readings if reading.tag == tag]

    def values(self, tag):
        """In the order of arrival, with None for a bad reading."""
        return [None if math.isnan(reading.value) else reading.value for reading in self.of(tag)]

    def vouches_for(self, time):
        return any(start <= time <= end for start, end in self.spans)

    def held(self, tag, time):
        """The value that a store would hold at `time`, or None."""
        earlier = sorted((reading for reading in self.of(tag) if reading.time <= time), key=lambda each: each.time)
        if not earlier or math.isnan(earlier[-1].value) or not self.vouches_for(time):
            return None
        return earlier[-1].value

    def health(self):
        return self.source.health()

    def wait_value(self, tag, value):
        """Wait until the newest reading of the tag is `value`, and return that reading."""
        wait_for(lambda: self.values(tag)[-1:] == [value], what=f"{tag} = {value}")
        return self.of(tag)[-1]

    def wait_alive(self, spans=1):
        """Wait for further live spans."""
        wait_for(lambda: self.health().connected, what="a connection")
        wanted = len(self.spans) + spans
        wait_for(lambda: len(self.spans) >= wanted, what="proof of life")
        return self

    def wait_problem(self, text):
        wait_for(lambda: text in (self.health().problem or ""), what=f"the problem {text!r}")
        return self.health().problem


@cache
def identity(name):
    """A certificate and its key, made by asyncua. Its application URI is urn:NAME."""
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(f"urn:{name}"), x509.DNSName("localhost")]
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    return cert_gen.generate_self_signed_app_certificate(key, name, {}, names, purposes), key


def identity_files(name, folder):
    certificate, key = identity(name)
    paths = folder / f"{name}.pem", folder / f"{name}-key.pem"
    paths[0].write_bytes(certificate.public_bytes(Encoding.PEM))
    paths[1].write_bytes(cert_gen.dump_private_key_as_pem(key))
    return paths
