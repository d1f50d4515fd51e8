"""The physics: frozen dataclasses and plain functions, with no Param, plotting or files."""
