"""The exceptions that users see. Every message names a cause and a remedy."""


class GreenToolboxError(Exception):
    """Base of every error that greentoolbox raises on purpose."""


class InputError(GreenToolboxError, ValueError):
    """A file, array, name or option cannot be used."""


class SolverError(GreenToolboxError):
    """An equation is ill-posed, or its solver cannot resolve it."""


class PluginError(GreenToolboxError):
    """A plugin breaks the plugin contract."""


class TrainingError(GreenToolboxError):
    """Training produced no usable model."""


class PluginWarning(UserWarning):
    """A plugin was skipped because it failed to load."""
