"""A band's rhythm: a mode with delays, told from the background of many channels."""
