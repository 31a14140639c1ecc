"""Is this edge real? Statistical edge tests for CT sinograms.

The method is that of Abhishek, Katsevich and Webber, "Statistical microlocal analysis in
two-dimensional X-ray CT", arXiv:2506.05113. The public names are listed in ``__init__.pyi``
and load on first use, so importing this package loads neither napari nor Qt.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
