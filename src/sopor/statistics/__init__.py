"""Tests, intervals and agreement. Nothing here knows of EEG."""
