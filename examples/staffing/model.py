"""The cheapest help desk that answers nine calls in ten within three minutes. A SimPy model.

gsp run examples/staffing/model.py:day --systems examples/staffing/designs.csv \
    --objective cost --minimize --at-least on_time 0.9 0.01 --delta 3 --crn --seed 1
"""

import simpy

HOURS, CALLS_AN_HOUR, ESCALATED, ON_TIME = 8, 20, 0.3, 0.05
# Mean hours a call, and cost an hour.
AGENT_TIME, EXPERT_TIME = 0.15, 0.3
AGENT_WAGE, EXPERT_WAGE = 25, 45


def day(design, rng):
    """The wages an hour, overtime included; the share of calls on time; and the mean wait."""
    env = simpy.Environment()
    agents = simpy.Resource(env, design["agents"])
    experts = simpy.Resource(env, design["experts"])
    waits = []

    def call(needs):
        waited = 0
        for staff, hours in needs:
            arrived = env.now
            with staff.request() as turn:
                yield turn
                waited += env.now - arrived
                yield env.timeout(hours)
        waits.append(waited)

    def arrivals():
        while env.now < HOURS:
            # All is drawn on arrival, so that every design meets the same callers.
            needs = [(agents, rng.exponential(AGENT_TIME))]
            if rng.random() < ESCALATED:
                needs.append((experts, rng.exponential(EXPERT_TIME)))
            env.process(call(needs))
            yield env.timeout(rng.exponential(1 / CALLS_AN_HOUR))

    env.process(arrivals())
    env.run()
    wages = AGENT_WAGE * design["agents"] + EXPERT_WAGE * design["experts"]
    return {
        "cost": wages * env.now / HOURS,
        "on_time": sum(wait <= ON_TIME for wait in waits) / len(waits),
        "minutes_waited": 60 * sum(waits) / len(waits),
    }
