"""The landmarks of the 0-100 index and of the suppression ratio."""

TARGET_RANGE = (40, 60)
"""General anesthesia."""
AWAKE_FROM = 80
SUPPRESSED_PERCENT = 10
"""The suppression ratio from which EEG counts as burst suppression."""
WIDE_INTERVAL = 35
"""The width from which the interval shows conflicting evidence or an unfamiliar signal."""
