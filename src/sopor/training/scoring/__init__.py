"""How well a model does on subjects that it has not seen."""
