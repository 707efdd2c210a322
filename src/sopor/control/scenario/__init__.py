"""What decides a simulation: its fields, its TOML file and the built-in scenarios."""
