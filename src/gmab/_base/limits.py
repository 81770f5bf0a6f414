"""The largest sizes that are accepted. docs/limits.md lists them."""

MAX_VARIABLES = 10_000
MAX_AXES = 8  # of an array
MAX_RULE_DEPTH = 50  # brackets within brackets
MAX_RULE_TERMS = 250_000  # in all the steps that work out one rule
MAX_POPULATION = 100_000
MAX_POPULATION_VALUES = 250_000_000  # solutions times variables, in a population or in x0
MAX_OPTIONS = 1_000_000
MAX_CONFIRM = 10_000_000_000
MAX_WORKERS = 10_000
MAX_TABLE_ROWS = 1_000_000  # in `previous`
MAX_TABLE_CELLS = 25_000_000
MAX_TABLE_BYTES = 250_000_000  # of a CSV file, or of a workbook when it is unpacked
MAX_OUTPUTS = 1_000
MAX_ASKED = 1_000_000  # trials from one asynchronous `ask`
MAX_SCENARIOS = 1_000
MAX_LEVELS = 50  # of a frontier
