"""The methods of `sopor train` and `sopor evaluate`. Internal.

Each module here is one method, named as the module with hyphens for underscores.
It defines `Settings`, a frozen dataclass, and `Trainer`, a subclass of
`sopor.training.contract.BaseTrainer`. The first line of its docstring is shown by `sopor methods`.
"""
