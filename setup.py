"""The compiled parts; everything else is in setup.cfg.

They are plain shared libraries with a C interface, loaded by pylattice.native.
"""

import platform
from glob import glob

from setuptools import Extension, setup

FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]

# The machine that builds is often not the one that runs, so every width is built.
WIDTHS = {"base": ["-DVECTOR_BYTES=16"]}
if platform.machine() in ("x86_64", "AMD64"):
    WIDTHS["avx2"] = ["-DVECTOR_BYTES=32", "-mavx2", "-mfma"]
    WIDTHS["avx512"] = ["-DVECTOR_BYTES=64", "-mavx512f", "-mavx512dq", "-mfma"]


def library(name: str, folder: str, flags: list[str]) -> Extension:
    return Extension(
        name,
        sorted(glob(f"{folder}/*.cpp")),
        depends=sorted(glob(f"{folder}/*.hpp")),
        extra_compile_args=FLAGS + flags,
        language="c++",
    )


setup(
    ext_modules=[
        library(f"pylattice.{package}._kernel_{width}", f"pylattice/{package}/kernel", flags)
        for package in ("dirac", "gauge")
        for width, flags in WIDTHS.items()
    ]
)
