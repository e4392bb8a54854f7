"""The one exception that callers need to catch."""


class InputError(ValueError):
    """Input that Quakeway cannot use. The message is for the user: it says where and why."""
