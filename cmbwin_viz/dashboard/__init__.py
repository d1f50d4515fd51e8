"""The live dashboard, for a notebook cell or a whole browser page."""
