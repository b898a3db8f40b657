"""The most that an input may hold. Each limit lies well above real use."""

MAX_BYTES = 32 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 4_000_000  # in one YAML file, counting an alias as all that it repeats
MAX_ITEMS = 100_000  # in one list: agents, obstacles, movers, or the rows of a track
MAX_NAME = 100  # characters
MAX_RATE = 10_000.0  # Hz
MAX_SEED = 2**32 - 1
LARGEST = 1e7  # magnitude of any number; enough for UTM coordinates
SMALLEST = 1e-6  # of any number that must be above 0
