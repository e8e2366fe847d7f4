"""A scenario as a Python script."""

import pprint

from observers.scenario.scenario import Scenario

_SCRIPT = '''"""Runs an Observer Lab scenario, or filters the log given as its argument."""

import sys

import observers

SCENARIO = {data}

scenario = observers.Scenario.from_dict(SCENARIO)
result = observers.filter_log(scenario, sys.argv[1]) if sys.argv[1:] else observers.run(scenario)
print(result.table())
'''


def python_script(scenario: Scenario) -> str:
    """Users' text occurs only inside string literals."""
    return _SCRIPT.format(data=pprint.pformat(scenario.to_dict(), width=88, sort_dicts=False))
