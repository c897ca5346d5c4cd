"""The constants of the pooled model and of the rules. docs/methods.md explains them.

Each is ours unless it is marked as the standard's. Those that users can set are in `Policy`, where the standard gives
the target, the significance level, the ladder, and the limits of half and twice on one change.
"""

# The model. A level is the logarithm of the cumulative hazard over a typical span of the class.

# Before any data, a tenth of the spans are expected to fail, give or take a factor of e.
FLEET_LEVEL, FLEET_LEVEL_SD = -2.3, 1.0
# Weibull shapes: mild wear-out is the likeliest. The spreads are those of the shape's logarithm.
FLEET_SHAPE, FLEET_SHAPE_SD, OWN_SHAPE_SD = 1.6, 0.3, 0.5
# The heavy tails of Student's t let a part with enough data leave its pool.
DEGREES_OF_FREEDOM = 4
# The scales that the levels of a pool's parts may have, each with its weight before any data.
CLASS_SPREADS = {0.6: 2, 0.9: 3, 1.35: 2, 2.0: 1}
SIMILAR_GROUP_SPREADS = {0.2: 2, 0.45: 3, 1.0: 2}
MODEL_SPREADS = {0.15: 1, 0.3: 2, 0.5: 3, 0.8: 2, 1.3: 1}
REGION_SPREAD = 0.4
# Likewise for the share of a class's models that have a shape of their own.
OWN_SHAPE_SHARES = {0.1: 3, 0.35: 2, 0.9: 1}
REGION_OWN_SHAPE_SHARE = 0.05
# Likewise for the variance of the failure rates of single instruments, and of owners, about their group's.
FRAILTY_VARIANCES = {0.01: 8, 0.1: 2, 0.25: 1, 0.5: 1, 1.0: 1, 2.0: 1, 4.0: 1}
# No real law is exactly Weibull's, so no amount of data counts for more than this many failures.
MOST_FAILURES = 250
# Unadjusted instruments are followed for this many times the range of ages in the data. Beyond that, only the prior on
# the shape would speak. Spans vary by the second share from late returns alone, which show little of ageing.
AGEING_REACH, USUAL_LATENESS = 10, 0.15
# Instruments may leave service this many times as fast as their service life says, before any counts as vanished.
VANISHING_ALLOWANCE = 1.25
# A model or a region that was first put on an interval this many times off its pool's was known to be unlike it.
OTHER_INTERVAL = 1.4
# A habit, such as sending failed instruments in early, is believed if chance would give it less often than this.
HABIT_SIGNIFICANCE = 0.01
# Vanishing is believed more readily where at least this many instruments are expected to leave, since it flatters.
FEW_LEAVING, VANISHING_SIGNIFICANCE = 2, 0.1
# A span shorter than this share of its assigned interval ended early.
EARLY = 0.9

# The rules.

# A fifth more failures than the target allows are a clear miss: 88% for a target of 90%.
CLEAR_MISS = 0.2
# The greatest probability of a clear miss at a longer step, and at the interval in force.
LENGTHENING_RISK, KEEPING_RISK = 0.07, 0.65
# A lengthening that the last run advised may carry this many times the risk of a new one.
STANDING_ALLOWANCE = 1.5
# The latest year alone shortens an interval only on overwhelming evidence, because each run looks at it anew.
LATEST_DAYS = 365
LATEST_YEAR_TAIL, STANDING_LATEST_YEAR_TAIL = 0.001, 0.1
# A rise in the whole class counts as this many failures beside a group's own.
CLASS_FAILURES = 3
# Spans count as about as long as a step from this share of it, so that those of the step below do not drown them.
ABOUT_AS_LONG = 0.85
# A cut to more than this share of the interval is no real cut.
REAL_CUT = 0.8
# Off the ladder, the first step up is this multiple of the interval.
FREE_STEP = 1.5
# A median span of 371 days does not breach a maximum of 12 months.
MAXIMUM_SLACK = 1.02
# Under the first weight of its own data, a group's decision is called borrowed. Under the second, the prior says all.
MOSTLY_OWN, HARDLY_OWN = 0.5, 0.1
# An instrument needs this many failures to get an interval of its own.
FEWEST_OWN_FAILURES = 2
# Fewer rejected rows are no large loss, however small the group is.
FEWEST_REJECTED = 5
# The fewest instruments for a drift interval: the smallest lot of Efremov, 5.4.2.
FEWEST_MEASURED = 3
