"""Sizes past which input is refused at once. docs/experiments.md states them."""

EXPERIMENT_BYTES = 1_000_000
RESULT_BYTES = 200_000_000
NESTING = 20
VALUES = 100_000  # in an experiment file, once aliases are expanded
LEGS = 1_000
STRATEGIES = 50
VOLATILITY_STEPS = 1_000
DATES = 200_000
UTILITY_DATES = 2_600
WORLD_VARIANCES = 160  # in the grid of utility under Heston
WORLD_NODES = 20_000_000  # prices x volatilities x dates of that grid
PATHS = 20_000_000
STORED_OUTCOMES = 100_000_000  # paths x strategies
PATH_ROWS = 10_000_000  # of --by-path
PATH_STEPS = 10**12  # paths x dates
GRID_WORK = 400_000_000  # nodes x time steps of one finite-difference solution
SWEEP_POINTS = 10_000
TOTAL_VARIANCE = 100.0  # volatility squared x years
PRICE_FILE_BYTES = 50_000_000
POSITION_FILE_BYTES = 10_000_000
WORKBOOK_BYTES = 250_000_000  # once unpacked
PRICE_ROWS = 500_000
PRICE_COLUMNS = 5_000
POSITION_ROWS = 10_000
