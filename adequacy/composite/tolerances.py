"""The tolerances of evaluating a state. Those of the iterations stand in `solvers/`.

Powers are in `System.power_unit`, a node's mean load, so that they scale with the system.
"""

# A power flow is good to about this, so a voltage or a loading that is held on its limit does not break it.
VOLTAGE_SLACK_PU = LOADING_SLACK = 1e-7
# The same for an optimal power flow, whose limits are elastic and so yield a little.
PROGRAM_SLACK = 1e-6
# A smaller power or cost is the interior-point method's own distance from a bound.
NEGLIGIBLE = 1e-5
# That distance may reach this where the bound's multiplier is small too.
BARRIER_LEFTOVER = 1e-3
# Two solutions of one program differ by less than this share of the cut. So a smaller gain is none, and a
# smaller difference is no cause of its own.
SAME_CUT = 1e-4
# A constraint with a lower multiplier does not bind. The cheapest load costs 1.
BINDING = 1e-4
# Whole steps of taps and shunts may add this share to the cut before other roundings are worth their time.
ROUNDING_LOSS = 5e-3
# The same for the least vars, which are not part of EENS.
ROUNDING_LOSS_INJECTING = 0.05
# A tap or a shunt within this share of a step from a whole position is on it.
ON_A_STEP = 1e-3
# A solution with a voltage below this is a collapse that the iteration has not climbed out of.
COLLAPSED_PU = 0.5
# Loads of equal priority differ in cost by up to this share, so that a tie between buses has one answer.
TIE_BREAK = 1e-4
# Injection has failed if it still cuts this share of what curtailment cuts for voltage.
CUT_BESIDE_VARS = 1e-3
# Or if relieving the overloads that follow it takes away this share of its vars.
VARS_GIVEN_UP = 0.01
