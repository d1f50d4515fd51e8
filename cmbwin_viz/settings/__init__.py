"""What the user chooses: declared once, and turned into links, files, code and physics."""
