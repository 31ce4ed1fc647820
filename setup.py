"""The compiled parts; everything else is in setup.cfg.

They are plain shared libraries with a C interface, loaded by pylattice.native.
"""

import copy
import os
import platform
from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]

# GCC's last scheduling pass would bunch the prefetches that the hopping kernel spreads out.
PACKAGES = {"dirac": ["-fno-schedule-insns2"], "gauge": []}

# The machine that builds is often not the one that runs, so every width is built.
WIDTHS = {"base": ["-DVECTOR_BYTES=16"]}
if platform.machine() in ("x86_64", "AMD64"):
    WIDTHS["avx2"] = ["-DVECTOR_BYTES=32", "-mavx2", "-mfma"]
    WIDTHS["avx512"] = ["-DVECTOR_BYTES=64", "-mavx512f", "-mavx512dq", "-mfma"]


def library(name: str, folder: str, flags: list[str]) -> Extension:
    return Extension(
        name,
        sorted(glob(f"{folder}/*.cpp")),
        depends=[*sorted({*glob(f"{folder}/*.hpp"), "pylattice/gauge/kernel/lanes.hpp"}), "setup.py"],
        extra_compile_args=FLAGS + flags,
        language="c++",
    )


class BuildLibraries(build_ext):
    """Builds the libraries side by side, and in a checkout only those whose sources changed."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or min(os.cpu_count() or 1, len(self.extensions))

    def run(self) -> None:
        everything: list[Extension] = self.extensions
        if self.inplace and not self.force:
            self.extensions = [extension for extension in everything if self.is_stale(extension)]
        super().run()
        self.extensions = everything

    def is_stale(self, extension: Extension) -> bool:
        built = self.get_ext_fullpath(extension.name)
        changed = max(map(os.path.getmtime, [*extension.sources, *extension.depends]))
        return not os.path.exists(built) or os.path.getmtime(built) < changed

    def build_extension(self, extension: Extension) -> None:
        # The widths share their sources, so each needs its own folder for objects.
        alone = copy.copy(self)
        alone.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(alone, extension)


setup(
    cmdclass={"build_ext": BuildLibraries},
    ext_modules=[
        library(f"pylattice.{package}._kernel_{width}", f"pylattice/{package}/kernel", own + flags)
        for package, own in PACKAGES.items()
        for width, flags in WIDTHS.items()
    ],
)
