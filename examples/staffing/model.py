"""How many people should staff a help desk? A SimPy model, with its designs in a CSV.

gsp run examples/staffing/model.py:cost --systems examples/staffing/designs.csv \
    --minimize --delta 3 --seed 1
"""

import simpy

HOURS, CALLS_AN_HOUR, ESCALATED = 8, 20, 0.3
# Mean hours a call, and cost an hour.
AGENT_TIME, EXPERT_TIME = 0.15, 0.3
AGENT_WAGE, EXPERT_WAGE, WAITING_COST = 25, 45, 30


def cost(design, rng):
    """One day's cost an hour: wages, and the time that callers wait."""
    env = simpy.Environment()
    agents = simpy.Resource(env, design["agents"])
    experts = simpy.Resource(env, design["experts"])
    waits = []

    def visit(staff, mean_time):
        arrived = env.now
        with staff.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.exponential(mean_time))

    def call():
        yield from visit(agents, AGENT_TIME)
        if rng.random() < ESCALATED:
            yield from visit(experts, EXPERT_TIME)

    def arrivals():
        while env.now < HOURS:
            env.process(call())
            yield env.timeout(rng.exponential(1 / CALLS_AN_HOUR))

    env.process(arrivals())
    env.run()
    wages = AGENT_WAGE * design["agents"] + EXPERT_WAGE * design["experts"]
    return wages + WAITING_COST * sum(waits) / HOURS
