"""Window functions of CMB experiments with non-circular beams, after Souradeep & Ratra (2001).

The names in __init__.pyi are the public interface; the modules behind them are not. Each loads
on first use, so importing the package loads no plotting library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
