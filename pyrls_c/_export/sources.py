"""The C core's own files."""

import re
from functools import cache
from pathlib import Path


def get_include() -> str:
    """The directory that holds mfrls.h, for a compiler's include path."""
    package = Path(__file__).resolve().parents[1]
    # A wheel holds the core inside the package, and a checkout beside it.
    for directory in (package / "include", package.parent / "csrc"):
        if (directory / "mfrls.h").is_file():
            return str(directory)
    raise FileNotFoundError(f"{package / 'include' / 'mfrls.h'} is missing: reinstall pyrls_c")


def core_files() -> dict[str, str]:
    """The text of each header, by its path from the include directory."""
    root = Path(get_include())
    return {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in [root / "mfrls.h", *sorted((root / "mfrls").glob("*.h"))]
    }


@cache
def feature_bits() -> dict[str, int]:
    """Each MFRLS_WITH_ name that is one bit, without that prefix."""
    text = (Path(get_include()) / "mfrls" / "common.h").read_text(encoding="utf-8")
    return {name: int(bit, 0) for name, bit in re.findall(r"#define MFRLS_WITH_(\w+) (\w+)U", text)}
