from gsp.arrays import Floats, Ints
from gsp.evidence.bounds import Student
from gsp.evidence.looks import Looks

def student_bounds(
    moments: Floats,
    sizes: Ints,
    systems: Ints,
    ignores_rng: bool,
    bound: Student,
    looks: Looks,
    upper_quantiles: Floats,
    lower_quantiles: Floats,
    upper: Floats,
    lower: Floats,
) -> None: ...
