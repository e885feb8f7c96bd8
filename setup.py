"""Builds the extension and the long description. Everything else is in pyproject.toml."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

CORE = Path("csrc")
NATIVE = Path("pyrls_c/_native")

# No contraction and no fast-math, so that Python's float32 is the firmware's. No -march either:
# the one wider instruction set is chosen at run time.
GNU_FLAGS = [
    "-O2",
    "-g0",
    "-ffp-contract=off",
    "-fno-fast-math",
    "-fno-wrapv",
    "-fvisibility=hidden",
]
# Pairing up scalars lengthens the chain of dependent steps that bounds a small update.
GNU_FLAGS += ["-fno-tree-slp-vectorize", "-DMFRLS_EXACT_FLAGS"]
# -O3 takes up to twice as long to compile, and makes only these faster.
MOST_OPTIMISED = ("batches.c", "smoother.c", "wide.c")
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]


def variants(source: str) -> list[dict[str, str]]:
    """The macros of each compilation of a source file."""
    if NATIVE not in Path(source).parents:
        return [{}]
    precisions = [{"HOST_REAL": real} for real in ("double", "float")]
    if Path(source).parent == NATIVE:
        return precisions
    return [macros | {"VECTOR_BYTES": width} for width in ("32", "16") for macros in precisions]


class BuildExtension(build_ext):
    """Compiles each file's variants, side by side, which --parallel does only for extensions."""

    def build_extension(self, extension: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        is_x86 = "x86_64" in self.plat_name
        extension.extra_compile_args = MSVC_FLAGS if msvc else GNU_FLAGS
        if msvc and not self.compiler.initialized:
            self.compiler.initialize()  # or each thread would
        compile_in_turn = self.compiler.compile

        def compile_together(
            sources: list[str], output_dir: str, macros: list[Any], **options: Any
        ) -> list[str]:
            def compile_one(source: str, variant: dict[str, str]) -> list[str]:
                folder = os.path.join(output_dir, *variant.values())
                is_fallback = is_x86 and variant.get("VECTOR_BYTES") == "16"
                gains = Path(source).name in MOST_OPTIMISED and not (msvc or is_fallback)
                more = ["-O3"] if gains else []
                own = options | {"extra_postargs": options["extra_postargs"] + more}
                return compile_in_turn([source], folder, [*macros, *variant.items()], **own)

            with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
                jobs = [
                    pool.submit(compile_one, source, variant)
                    for source in sources
                    for variant in variants(source)
                ]
                return [path for job in jobs for path in job.result()]

        self.compiler.compile = compile_together
        super().build_extension(extension)


class BuildWithCore(build_py):
    """Puts the core's headers inside the package, for get_include() and export_c()."""

    def run(self) -> None:
        super().run()
        for header in CORE.rglob("*.h"):
            target = Path(self.build_lib, "pyrls_c", "include", header.relative_to(CORE))
            self.mkpath(str(target.parent))
            self.copy_file(str(header), str(target))


def version() -> str:
    header = (CORE / "mfrls" / "common.h").read_text(encoding="utf-8")
    return ".".join(re.findall(r"#define MFRLS_VERSION_[A-Z]+ (\d+)", header))


def long_description() -> str:
    """The README, without the pictures and relative links that would be dead on an index."""

    def unlinked(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        if match["picture"]:
            return ""
        label, path = match["label"], match["path"]
        return label if path in ("", label.strip("`/")) else f"{label} (`{path}`)"

    code = r"(?P<code>```.*?```|`[^`]*`)"
    link = r"(?P<picture>!?)\[(?P<label>[^][]*)\]\((?!\w+:)(?P<path>[^)#]*)[^)]*\)"
    readme = Path("README.md").read_text(encoding="utf-8")
    text = re.sub(f"{code}|{link}", unlinked, readme, flags=re.DOTALL)
    return f"{text}\nThe files named here are in the source distribution.\n"


binding = Extension(
    "pyrls_c._binding.compiled",
    ["pyrls_c/_binding/compiled.pyx", *sorted(path.as_posix() for path in NATIVE.rglob("*.c"))],
    include_dirs=[str(CORE), str(NATIVE), numpy.get_include()],
    depends=sorted(path.as_posix() for path in [*CORE.rglob("*.h"), *NATIVE.rglob("*.h")]),
    define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
)

if __name__ == "__main__":
    setup(
        version=version(),
        long_description=long_description(),
        long_description_content_type="text/markdown",
        ext_modules=cythonize([binding], build_dir="build"),
        cmdclass={"build_ext": BuildExtension, "build_py": BuildWithCore},
    )
