"""The C core on its own: on an emulated ARM CPU, and under the sanitizers."""

import subprocess

import numpy as np
import pytest
from helpers import PUBLISHED_SEED, ROOT, TESTS, need, run

from gsp.problems import _flowline

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    ("compiler", "emulator", "kernels"),
    [
        ("aarch64-linux-gnu-gcc -O3 -static", ["qemu-aarch64"], ["neon", "scalar"]),
        ("gcc -O1 -fsanitize=address,undefined -fno-sanitize-recover=all", [], _flowline.kernels()),
    ],
    ids=["neon", "sanitized"],
)
def test_same_bits_as_the_installed_kernel(compiler, emulator, kernels, tmp_path):
    need(compiler.split()[0], *emulator)
    sources = [TESTS / "tools/kernel_check.c", *ROOT.glob("csrc/*.c")]
    flags = "-ffp-contract=off -Wall -Wextra -Werror -Icsrc -Igsp/include"
    run(compiler, flags, sources, "-lm -o", tmp_path / "check", cwd=ROOT)

    batches = np.random.default_rng(1).integers(1, [50, 50, 50, 90, 90, 10**6, 2**39, 9], (30, 8))
    text = " ".join(map(str, batches.flat))
    printed = subprocess.check_output([*emulator, tmp_path / "check"], input=text, text=True)
    found = {
        name: list(map(float.fromhex, rest)) for name, *rest in map(str.split, printed.splitlines())
    }
    expected = _flowline.simulate(_flowline.kernels()[0], batches, PUBLISHED_SEED, 2000, 50, None)
    assert found == dict.fromkeys(kernels, expected.tolist())
