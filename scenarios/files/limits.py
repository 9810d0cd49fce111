"""How much input is taken. Each limit is far above real use, and refuses before work is done."""

from nashgrid.markets import InputError

FILE_BYTES = 64_000_000
TABLE_BYTES = 256_000_000  # of a CSV file, or of a workbook once it is unpacked
TABLE_ROWS = 2_000_000
TABLE_COLUMNS = 50_000
TABLE_CELLS = 50_000_000
WORKBOOK_CELLS = 10_000_000
NESTING = 32
YAML_ALIASES = 100_000
YAML_VALUES = 5_000_000  # after aliases are expanded
PERIODS = 20_000
PERIOD_MINUTES = 366 * 24 * 60
BUSES = 100_000
LINES = 200_000
OUTAGE_LIMITS = 500_000_000  # outages x lines
BLOCK_PERIODS = 20_000_000
BLOCKS_IN_A_STORE = 4  # its charge, its discharge, its level and its spill
BUS_PERIODS = 100_000_000
SCENARIOS = 1_000
STATE_PARTS = 1_000_000  # in one hour of a region
LOSS_PIECES = 100
DRAWS = 100_000
RUNS = 1_000_000  # in one sweep
ROUNDS = 10_000_000
COST_STEPS = 10_000
STATEMENTS = 10_000  # in a MATPOWER file
CELLS = 50_000_000  # in the tables of another tool's file, or that its statements work on
MAGNITUDE = 1e9  # of any MW or price


def within(value: float, limit: float, what: str) -> None:
    """Refuse a count that is past its limit."""
    if value > limit:
        raise InputError(f"{value:,} {what} is more than the limit of {limit:,}")
