"""A description drawn twice: by HoloViews for the screen, and by Matplotlib for files."""
