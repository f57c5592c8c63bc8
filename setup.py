"""Builds the Cython modules and the C core. Everything else is in pyproject.toml."""

import copy
import os
from glob import glob

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Contraction would let a compiler change the last bit of a result.
FLAGS = ["-ffp-contract=off", "-fvisibility=hidden", "-Wall", "-Wextra"]
OPTIMIZE = os.environ.get("GSP_OPTIMIZE", "-O3 -g0").split()


class BuildInParallel(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def build_extension(self, ext: Extension) -> None:
        # Two modules compile mrg32k3a.c, and must not write the same object file.
        builder = copy.copy(self)
        builder.build_temp = os.path.join(self.build_temp, ext.name)
        build_ext.build_extension(builder, ext)


def extension(module: str, *c_sources: str) -> Extension:
    return Extension(
        module,
        [module.replace(".", "/") + ".pyx", *c_sources],
        depends=glob("csrc/*.h") + glob("gsp/include/*.h"),
        include_dirs=["csrc", "gsp/include", numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=[*OPTIMIZE, *FLAGS],
        libraries=["m"],
    )


BUFFERING = {"csrc/mrg_block.c", "csrc/mrg_buffer.c"}
EXTENSIONS = [
    extension("gsp.rng._mrg32k3a", "csrc/mrg32k3a.c", *sorted(BUFFERING)),
    extension("gsp.rng._lock"),
    extension("gsp.problems._flowline", *sorted(set(glob("csrc/*.c")) - BUFFERING)),
    extension("gsp.simulation._loops"),
    extension("gsp.screening._screen"),
    extension("gsp.moments._sums"),
    extension("gsp.moments._paths"),
]

setup(
    cmdclass={"build_ext": BuildInParallel},
    ext_modules=cythonize(
        EXTENSIONS,
        build_dir=os.path.join("build", "cython"),
        include_path=[".", "gsp/include"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
