"""The C core on its own: on an emulated ARM CPU, and under the sanitizers."""

import itertools
import platform
import re
import subprocess

import numpy as np
import pytest
from helpers import PUBLISHED_SEED, ROOT, TESTS, need, run

from gsp.problems import _flowline

pytestmark = [pytest.mark.system, pytest.mark.slow]
IS_X86 = platform.machine() == "x86_64"


def separate_streams():
    return np.random.default_rng(1).integers(1, [50, 50, 50, 90, 90, 10**6, 2**39, 9], (30, 8))


def one_stream():
    """Short batches that share across systems, long ones across replications, and a loner."""
    rates = np.random.default_rng(1).integers(1, 50, (90, 3))
    short = [(*r, 1 + i % 3, 39 - i % 3, 0, 7, 2) for i, r in enumerate(rates)]
    long = [(*r, 1 + i, 20 - i // 2, 0, 47 + i, 28) for i, r in enumerate(rates[:5])]
    return np.array([*short, *long, (3, 4, 5, 6, 7, 0, 2**39, 1)])


@pytest.mark.parametrize(
    ("compiler", "emulator", "kernels"),
    [
        ("aarch64-linux-gnu-gcc -O3 -static", ["qemu-aarch64"], ["neon", "scalar"]),
        ("gcc -O1 -fsanitize=address,undefined -fno-sanitize-recover=all", [], _flowline.kernels()),
        ("gcc -O3 -std=c11 -pedantic-errors -DGSP_PLAIN_C", [], ["scalar"]),
        ("tcc", [], ["scalar"]),
        *[("gcc -O3", ["qemu-x86_64", "-cpu", "Nehalem"], ["scalar"])] * IS_X86,
    ],
    ids=["neon", "sanitized", "standard C", "another compiler", *["without AVX"] * IS_X86],
)
def test_same_bits_as_the_installed_kernel(compiler, emulator, kernels, tmp_path):
    need(compiler.split()[0], *emulator[:1])
    sources = [TESTS / "tools/kernel_check.c", *ROOT.glob("csrc/*.c")]
    flags = "-ffp-contract=off -Wall -Wextra -Werror -Icsrc -Igsp/include"
    run(compiler, flags, sources, "-lm -o", tmp_path / "check", cwd=ROOT)

    installed = _flowline.kernels()[0]
    for batches in (separate_streams(), one_stream()):
        text = " ".join(map(str, batches.flat))
        printed = subprocess.check_output([*emulator, tmp_path / "check"], input=text, text=True)
        lines = map(str.split, printed.splitlines())
        found = {name: list(map(float.fromhex, rest)) for name, *rest in lines}
        expected = _flowline.simulate(installed, batches, PUBLISHED_SEED, 2000, 50, None)
        assert found == dict.fromkeys(kernels, 2 * expected.tolist())


def test_plain_c_has_none_of_gcc_s_extensions():
    """Some compilers accept them in silence, so look for them too."""
    need("tcc")
    for source in ROOT.glob("csrc/*.c"):
        text = run("tcc -E -Icsrc -Igsp/include", source, cwd=ROOT).out
        parts = re.split(r'^# \d+ "(.*?)".*$', text, flags=re.MULTILINE)
        ours = "".join(code for file, code in itertools.pairwise(parts) if "csrc/" in file)
        assert ours and not re.search(r"__attribute__|__builtin_|__asm__|Pragma|#pragma|_mm", ours)
