from .api import Result as Result
from .api import Run as Run
from .api import open_result as open_result
from .api import open_run as open_run
from .runtime.errors import UserError as UserError
