"""Presents an analysis as JSON, LaTeX, Markdown, HTML and figures. It formats, and never derives."""
