from gsp.arrays import Bools, Floats, Ints

def survivors(
    index: Ints, mean: Floats, v: Floats, w: Floats, judged: int, scale: float, slack: float
) -> Bools: ...
