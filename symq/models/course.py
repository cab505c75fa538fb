"""The ready-made models that come with symq."""

from pathlib import Path

from symq.models.text_files import read_text
from symq.models.yaml_entries import entries_from_yaml


def entry_files() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds the folder inside the package, and a checkout beside it.
    folder = next(root / "derivations" for root in (package, package.parent) if (root / "derivations").is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def entry_titles() -> dict[str, str]:
    roots = {name: entries_from_yaml(read_text(path), name) for name, path in entry_files().items()}
    return {name: value.text for name, root in roots.items() for key, value in root.pairs("") if key.text == "title"}
