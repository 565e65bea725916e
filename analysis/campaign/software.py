"""Which program this is, exactly. A version number alone misses a changed checkout."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("records", "analysis", "reports")


@cache
def code_digest() -> str:
    """Of all the source that a number or a figure depends on."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        assert (root / package).is_dir(), "the digest would miss the source"
        files = (p for p in (root / package).rglob("*.*") if "__pycache__" not in p.parts)
        for name, path in sorted((p.relative_to(root).as_posix(), p) for p in files):
            if not path.name.startswith("."):
                digest.update(name.encode("utf-8") + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def libraries() -> dict[str, str]:
    """The version of each library that icetank asks for, and that is installed."""
    found = {}
    for requirement in metadata.requires("icetank") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if not re.search(r"extra == .(test|lint).", requirement):
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return dict(sorted(found.items()))
