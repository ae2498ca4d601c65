"""Digests of data and of source code, which key the caches."""

from functools import cache
from hashlib import blake2b
from pathlib import Path


@cache
def code_version(*patterns: str) -> str:
    """A digest of the package's source files that match `patterns`."""
    package = Path(__file__).parent
    sources = (path.read_bytes() for pattern in patterns for path in sorted(package.glob(pattern)))
    return digest(b"".join(sources)).hex()


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=16).digest()
