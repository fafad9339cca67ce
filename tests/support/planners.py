"""Planners that misbehave on cue, for the solver process. The cue is the snapshot's time."""

import os
import time
from dataclasses import replace

import numpy as np

from wattward.planning.plan import Plan, PlanningError

WORKS, HANGS, DIES, FAILS, CRASHES, LIES, CHATS = range(7)


def load():
    return plan_on_cue


def load_broken():
    raise ImportError("no solver here")


def plan_on_cue(snapshot):
    cue, zero = snapshot.now_s, np.zeros(1)
    plan = Plan(np.array([cue, cue + 900]), zero, zero, zero, zero, {}, cost=os.getpid())
    if cue == HANGS:
        time.sleep(120)
    elif cue == DIES:
        os._exit(1)
    elif cue == FAILS:
        raise PlanningError("no solution")
    elif cue == CRASHES:
        raise KeyError("bug")
    elif cue == LIES:
        return replace(plan, power_kw={"bay": np.array([np.nan])})
    elif cue == CHATS:
        print("Running HiGHS", flush=True)
    return plan
