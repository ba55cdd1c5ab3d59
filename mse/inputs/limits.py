"""The largest inputs accepted. Each is far above real use, and is checked before anything is allocated."""

MAX_AGE = 300
MAX_YEARS = 1_000
MAX_PROJECTED_YEARS = 500
MAX_LENGTH = 2_000
MAX_BINS = 2_000
MAX_SERIES = 200
"""Of fleets, of indices, of compositions, of selectivity curves and of grid axes."""
MAX_PARAMETERS = 10_000
MAX_CELLS = 100_000
"""Of a grid, times its draws; and of all the trials of a study together."""
MAX_REPLICATES = 1_000_000
MAX_PROCEDURES = 1_000
MAX_TRIALS = 1_000
MAX_SIMULATED_YEARS = 2_000_000_000
"""Trials × procedures × replicates × years."""
MAX_FILE_BYTES = 50_000_000
MAX_LOWESTOFT_BYTES = 500_000
MAX_DOCUMENT_LETTERS = 2_000_000
MAX_EXTENDS = 100
MAX_UNPACKED_BYTES = 200_000_000
MAX_TABLE_CELLS = 5_000_000
MAX_REPORT_BYTES = 1_000_000_000
"""Of another program's output, once unpacked."""

MAX_R_BYTES = 500_000_000
"""Of an R file, once unpacked."""
MAX_R_OBJECTS = 500_000
"""In an R file, not counting its code. An FLStock is made of about 500."""
MAX_R_WORDS = 5_000_000
MAX_R_DEPTH = 200
"""Of lists and slots within one another."""
MAX_PRECISION_ROWS = 6_000
"""Of an assessment's joint precision matrix."""
