"""What decides the dose: the contract of a controller, and the controllers that sopor ships."""
