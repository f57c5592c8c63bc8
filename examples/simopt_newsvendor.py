"""Choosing among solutions of a SimOpt problem. Needs the `simopt` extra.

python examples/simopt_newsvendor.py
"""

from simopt.models.cntnv import CntNVMaxProfit

import gsp

quantities = [{"order_quantity": q / 100} for q in range(10, 50, 4)]
problem = gsp.problems.SimOpt(CntNVMaxProfit(), quantities)

if __name__ == "__main__":
    print(gsp.select(problem, delta=0.03, seed=1))
