"""The reports of `sopor evaluate`."""
