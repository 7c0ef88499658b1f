"""Price and hedge options when trading costs money. These are the names of `tchedge_cli`."""

from typing import TYPE_CHECKING

import tchedge_cli

if TYPE_CHECKING:
    from tchedge_cli import *  # noqa: F403
else:
    __all__, __dir__ = tchedge_cli.__all__, tchedge_cli.__dir__

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(tchedge_cli, name)
