"""Who is at this computer."""

import getpass


def login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account that has no name
        return "unknown"
