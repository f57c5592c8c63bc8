"""A compiled model runs without the GIL. In steady state, the best rate here is 2.

cd examples/cython_model
python setup.py build_ext --inplace
python choose_rate.py
"""

import queue_model

import gsp

rates = [tenths / 10 for tenths in range(14, 41)]
problem = gsp.Problem(gsp.CompiledModel(queue_model, "cost"), rates, minimize=True)

if __name__ == "__main__":
    print(gsp.select(problem, delta=0.02, seed=1))
