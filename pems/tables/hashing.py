"""The fingerprint by which results name their inputs."""

import hashlib
from pathlib import Path

from pems.tables.parts import parts_in


def file_sha256(path: Path) -> str:
    """Of a file, or of the names and contents of a folder's Parquet parts."""
    if path.is_dir():
        parts = (
            f"{part.relative_to(path).as_posix()} {file_sha256(part)}" for part in parts_in(path)
        )
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
