"""Labeled cases, the methods that learn from them, folds of subjects, and scoring."""
