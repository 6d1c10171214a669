"""The result in words, HTML and SVG."""
