"""Limits on input, set above real use, so that absurd input is refused before it costs anything."""

FILE_BYTES = 64 * 2**20
CHECKPOINT_BYTES = 2**30
FORMULA_CHARACTERS = 50_000
FORMULA_NODES = 10_000
# Python's own parser stops at 200 open brackets, and a printed formula has to read back.
FORMULA_DEPTH = 180
NUMBER_CHARACTERS = 100
GRAMMAR_ENTRIES = 500
GRAPH_BLOCKS = 200
DIMENSION = 100_000
POPULATION = 1_000_000
POPULATION_TIMES_DIMENSION = 20_000_000
EVALUATIONS = 10**15
REGISTER_BYTES = 2**30
WORKERS = 4096
