"""The exact identity of this program. A version number alone does not show edited source."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("records", "analysis", "reports")


@cache
def code_digest() -> str:
    """The SHA-256 digest of all the source that a number or a figure depends on."""
    return digest_of_source(_ROOT)


def digest_of_source(root: Path) -> str:
    """The digest of every file in the packages under `root`, whatever its line endings."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        if not (root / package).is_dir():
            raise FileNotFoundError(f"{root / package} is missing, so the digest would omit it.")
        files = (p for p in (root / package).rglob("*.*") if "__pycache__" not in p.parts)
        for name, path in sorted((p.relative_to(root).as_posix(), p) for p in files):
            if not path.name.startswith("."):
                digest.update(name.encode("utf-8") + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def libraries() -> dict[str, str]:
    """The version of each library that icetank requires, if it is installed."""
    found = {}
    for requirement in metadata.requires("icetank") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if not re.search(r"extra == .(test|lint).", requirement):
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return dict(sorted(found.items()))
