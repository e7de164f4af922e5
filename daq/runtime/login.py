"""Who is using the computer."""

import getpass


def login_name() -> str:
    """Empty if the system has no name for this user, as in some containers and services."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return ""
