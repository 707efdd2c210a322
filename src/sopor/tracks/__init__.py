"""Measures as streams, for the engine: whole seconds in, columns out."""
