"""`python -m cmbwin_viz` is the `cmbwin` command."""

from .cli import main

raise SystemExit(main())
