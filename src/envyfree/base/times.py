"""Units of time. A history counts whole microseconds."""

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
UNKNOWN = -1  # a time or a length that a log does not give
SECONDS_A_DAY = 86_400
