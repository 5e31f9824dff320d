"""Which of a folder's files pws wrote, so that a rerun removes its own and never a user's."""

import hashlib
import json
from pathlib import Path

NAME = ".pws-written.json"
_FORMAT = 1

Checksums = dict[str, str]
"""By each file's path from the folder."""


def checksum(file: Path) -> str:
    """Of a file's bytes."""
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def read_manifest(folder: Path) -> Checksums:
    """Empty if it is absent, damaged or of a later format, as then every file is a user's."""
    try:
        manifest = json.loads((folder / NAME).read_bytes())
        return dict(manifest["files"]) if manifest["format"] == _FORMAT else {}
    except (OSError, ValueError, TypeError, KeyError):
        return {}


def write_manifest(folder: Path, files: Checksums) -> None:
    """The same files give the same bytes."""
    manifest = {"format": _FORMAT, "files": dict(sorted(files.items()))}
    (folder / NAME).write_bytes(json.dumps(manifest, indent=1).encode())
