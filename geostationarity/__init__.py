"""Is one spatial model enough for this map, and if not, where does it change?

The names in ``__all__`` are the public API. Every submodule but ``datasets`` is private.
"""

import lazy_loader

# The names are listed in __init__.pyi, and imported on first use so that `--help` is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
