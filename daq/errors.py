"""The error that users see."""


class UserError(Exception):
    """Something that the user can put right. The text names the file, the place and the remedy."""
