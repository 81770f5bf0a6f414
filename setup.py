"""Compiles the Cython extensions. GMAB_CHECKED=1 adds bounds checks, AddressSanitizer and UBSan."""

import os
import platform
import sys
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

CHECKED = os.environ.get("GMAB_CHECKED") == "1"
CORES = os.cpu_count() or 1
BUILD = Path("build", "checked" if CHECKED else "release")
# Cython generates this module, so that its memoryview support is compiled once and not in each.
SHARED = "gmab._cyutility"

if sys.platform == "win32":
    compile_args, link_args = [], []
elif CHECKED:
    link_args = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_args = ["-Og", "-g1", "-fno-wrapv", "-ffp-contract=off", *link_args]
else:
    # Without fused multiply-add, a seed gives the same search on x86 and on ARM.
    compile_args, link_args = ["-g0", "-fno-math-errno", "-ffp-contract=off"], []
    if not any(flag.startswith("-O") for flag in os.environ.get("CFLAGS", "").split()):
        compile_args.append("-O2")


class Build(build_ext):
    def build_extensions(self) -> None:
        # Intel's Skylake family decodes a loop slowly if one of its jumps crosses 32 bytes.
        flag = "-Wa,-mbranches-within-32B-boundaries"
        if (sys.platform, platform.machine()) == ("linux", "x86_64") and self.accepts(flag):
            for module in self.extensions:
                module.extra_compile_args = [*module.extra_compile_args, flag]
        self.parallel = CORES  # as an option, it would be lost in an editable install
        self.extensions.sort(key=lambda module: -os.path.getsize(module.sources[0]))
        super().build_extensions()

    def accepts(self, flag: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("int probe;\n")
            try:
                self.compiler.compile([str(source)], folder, extra_postargs=[flag])
            except CompileError:
                return False
        return True


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[numpy.get_include(), "src/gmab/_base"],
        depends=["src/gmab/_base/portability.h", "src/gmab/_base/lanes.h"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )


def translated() -> list[Extension]:
    extensions = [
        extension(".".join(source.with_suffix("").parts[1:]), source)
        for source in sorted(Path("src").rglob("*.pyx"))
    ]
    return cythonize(
        [*extensions, extension(SHARED, Path("src/gmab/_cyutility.c"))],
        build_dir=str(BUILD),
        include_path=["src"],
        quiet=True,
        nthreads=CORES if CORES > 1 else 0,
        shared_utility_qualified_name=SHARED,
        # Set here because a directive at the top of a .pyx misses the inline bodies of a .pxd.
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "show_performance_hints": not CHECKED,
        },
    )


if __name__ == "__main__":  # the processes that translate may import this file
    setup(
        # The commands that only want metadata can skip the translation.
        ext_modules=[] if {"egg_info", "dist_info", "sdist"} & set(sys.argv) else translated(),
        cmdclass={"build_ext": Build},
        options={"build": {"build_base": str(BUILD)}},
    )
