from gsp.arrays import Floats, Ints

def kernels() -> list[str]: ...
def model_address() -> int: ...
def simulate(
    kernel: str,
    batches: Ints,
    seed_words: tuple[int, ...],
    warmup: int,
    observed: int,
    lognormal: tuple[float, float] | None,
    share_draws: bool = False,
) -> Floats: ...
