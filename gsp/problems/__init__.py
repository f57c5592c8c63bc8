"""Ready-made problems: the paper's flow line, normal outputs, and an adapter for SimOpt."""

from gsp.problems.flowline import FlowLine
from gsp.problems.simopt import SimOpt
from gsp.problems.synthetic import Normal

__all__ = ["FlowLine", "Normal", "SimOpt"]
