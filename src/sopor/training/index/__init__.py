"""What the index is trained on and calibrated with; `methods/index.py` puts it together."""
