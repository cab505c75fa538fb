"""Writing a file whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from symq.errors import InputError, Place


def write_whole(path: Path, content: str, inputs: Iterable[Path] = ()) -> None:
    place = Place(str(path))
    try:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(
                "this file is the model itself, and symq does not write over its input. Choose another name.", place
            )
        if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
            path.write_text(content, encoding="utf-8")
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            draft.write_text(content, encoding="utf-8")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror}). Choose another name or folder.", place
        ) from None
