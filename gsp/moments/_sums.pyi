from gsp.arrays import Bytes, Floats, Ints

FIELDS: int
MISSING: int

def summarize(observations: Floats, counts: Ints, traits: Bytes) -> Floats: ...
def accumulate(totals: Floats, sizes: Ints, systems: Ints, counts: Ints, rows: Floats) -> None: ...
