"""Every tuned constant of `auto`'s models, beside the data that set it.

The data are those of docs/accuracy.md. Variances are in units of a typical flow, squared. Each
`Level` is only where a fit starts from, and the readings move it.
"""

from typing import NamedTuple


class Level(NamedTuple):
    """A log-normal belief about a variance."""

    median: float
    spread: float = 0.0  # the standard deviation of its logarithm


class Circuit(NamedTuple):
    resistance: Level
    demands: Level
    stray_draws: Level


# Weighing hypotheses, set on the paper's ten networks, and on ky4 as a plain table. A few large
# flows decide a Gaussian likelihood, so it is blended with the absolute leave-one-out error.
LIKELIHOOD_WEIGHT, PREDICTION_WEIGHT = 0.3, 0.5
# The log odds, against conservation alone, of a physical law and of the user's own column.
LAW_ODDS, COLUMN_ODDS = 5.0, -4.0

# Any network, set on the same.
CIRCULATION, ENDS, LEAK = Level(1.0, 1.5), Level(1.0, 2.0), Level(0.02, 2.5)
FEW_READINGS = 20  # with fewer, the expected leak fades away
OUTLETS = 5.0  # dead ends with no sensor that may carry as much as the large readings
MAIN_METER = 8.0  # times the median reading, about which a dead end stops being one of many
OPEN = 3.0  # of a blank injection
FADING_ODDS = 1.0
SLOPE = 0.3  # how much a log variance may change with one standard deviation of a trait

# Volumes, set on five counties, Los Angeles and the four cities with routes. A link's variance is
# (expected flow + floor)^power, and the other variances are shares of that.
VOLUME_FLOOR, VOLUME_POWER = 0.1, 1.5
VOLUME_ERROR, VOLUME_LEAK = Level(0.2, 1.5), Level(1e-3, 3.0)
ASYMMETRY = Level(0.03, 3.0)  # between a road's two directions
GUESSES = Level(0.02, 2.0)  # of the weights of patterns that correct the guess
BLEND, TRUST_IN_BLEND = (0.6, 0.3, 0.1), 30  # trees, kriging and a model; and its readings' worth
LOAD_POWER = 0.4  # of a route load, beside what a road is built for
KRIGING_REACHES = 0.2, 0.05  # as shares of the network's radius
UNLIKE = 1.8  # a distance in standardised attributes. Two classes are at least 2.8 apart.

# Turns, set on the same. Slack at a link's end is traffic that starts, stops or leaves the map.
TURN_FLOOR, TURNS = 0.02, Level(0.4, 1.5)
ALONG_ROADS, AT_JUNCTIONS, SIDE_ROADS = Level(1e-4, 3.0), Level(0.01, 3.0), Level(0.1, 3.0)
ON_A_ROAD = 0.1  # side roads are this much less likely where the map shows no junction
UNROUTED = 0.05  # the appeal of a turn that no route takes, against one that all do

# Routes, set on the same. Trips fall off over these shares of the median trip's time.
TRIP_LENGTHS = 1 / 12, 1 / 4, 2
MISJUDGED = 0.35  # the most that a driver misjudges a link's time by; the deviation is 20 %
ZONE_GROUPS = 60  # twice as many gained 4 % on Winnipeg, and took longer

# The user's own model, set on the Danube and on the nominal flows of the water and power cases.
MODEL_ERROR, MODEL_GAINS, MODEL_BEND = Level(0.03, 2.3), Level(0.1, 2.3), Level(0.02, 2.0)

# Water and power, set on Net3, ky4, L-Town, RTS-GMLC and the ACTIVSg cases. Each is a share of the
# model's own value.
WATER = Circuit(Level(0.02, 2.0), Level(0.08, 1.5), Level(0.002, 2.5))
POWER = Circuit(Level(0.001, 1.5), Level(0.005, 2.0), Level(1e-6, 2.0))
TANK_LEVELS, SUPPLIES, CAPACITIES = Level(0.03, 2.5), Level(0.03, 2.0), Level(0.06, 2.5)
OVERALL = Level(0.07, 1.0)  # of one factor on everything, and of one on every demand
OFFSETS = Level(2e-7, 3.0)  # of a logger or its elevation, in mean pressures
STILL = 0.1  # no pipe is taken to carry less than this share of its neighbours' flow
ANOTHER_DAY = 2.5  # beyond this factor from the model, rescaled models compete with it
OTHER_UNITS_ODDS = -6.0  # against another level of supply

# A plant through time, set on L-Town and RTS-GMLC.
TEMPERING = 0.4  # of each level's spread
LOWEST_LEVEL = -2.5  # in those spreads; set on simulated pipes as well
TAILS = 100  # degrees of freedom of the steady errors, times the patterns that show them
FLOW_REACH, PRESSURE_REACH = 1.65, 2.0  # of an interval, in standard deviations

# Reactances alone, set on the ACTIVSg cases. Buses are alike within a squared distance in traits.
LIKENESS_RANK, LIKENESS_REACH = 48, 6.0
STRAY_FLOW, BUS_INJECTIONS, LIKENESS = Level(1e-4, 2.0), Level(0.1, 2.0), Level(0.03, 1.5)

# Faults, set so that no exact reading of the water and power cases is marked.
FAULT_RATE = 3e-3  # before any check
# Half of them are slips: the flow over the reading, and its share.
SLIPS = {-1.0: 0.6, 0.1: 0.2, 10.0: 0.2}
CERTAINTY = 9.0  # the odds that it is this reading, and neither another nor a real source

# Intervals, set so that each fifth of the links by size is covered on all the data.
CAUTION = 0.25  # a level is raised by this times the variance of its logarithm; its mean is at 0.5
TRUST_IN_THEORY, THEORY = 10, 2.0  # readings' worth; and that half-width, in standard deviations
OPTIMISM = 5.0  # readings' worth, by which fitted levels look better on them than they are
WIDTH_RIDGE = 1.0  # on how a width changes with the flow and with its deviation

# Extrapolation, set so that random sensors all but never cause any.
UNFAIR_SAMPLE = 2e-3  # the chance of a random one's leaving so wide a range of an attribute unread
CLUSTERED = 1.15  # by this factor, sensors cover the links worse than every random draw

# Plans, set on the four cities. Under pure conservation, a plan would favour idle short cycles.
PLANNING_LEAK = 0.7
ZONES, ATTRIBUTES = 0.5, 2.0  # doubts of a zone's trips and an attribute's slope; set on Roanoke
FIRST_CUTS = 0.03  # the share of a bare graph's edges that come from bisection
# Of a history, set on england-srn and eia930: the patterns kept, and the share of each link's
# variance that is taken as its own, since the future differs from the past.
PAST_PATTERNS, MAIN_PATTERNS, OWN_VARIANCE = 60, 8, 0.2

# Outages. Set on the five real series, days cut from four of them, and a made-up day.
JOINT_LINKS = 200  # in one covariance of links
# That is drawn towards a few factors plus noise, as if by this many times for each link.
FACTORS, FACTOR_PULL = 8, 0.5
POOLED_MEMORY = 0.3  # the weight of the other links in one's autocorrelation
PROFILE_TIMES = 192  # in one stretch; the work on each link's gaps grows as its square
SHAPES = 8  # the most that profiles share, and the links that it takes to learn each
PEERS, PEER_ROUNDS = 30, 2
FAVOUR = 1.5  # a peer's prior variance is its odds r²/(1 − r²) to this power
SLOW = 0.3  # the weight in r of slow changes, beside those that the profiles do not foresee
