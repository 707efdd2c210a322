"""The one engine: `Engine` for sopor's own use, `Monitor` for users, and feeding it a file."""
