"""The error that users see."""


class UserError(Exception):
    """Something that the user can put right. The text names the file, the place and the remedy."""


class Fault(Exception):
    """The instrument cannot safely go on. `kind` names the alarm that it raises."""

    def __init__(self, kind: str, what: str) -> None:
        super().__init__(what)
        self.kind = kind
