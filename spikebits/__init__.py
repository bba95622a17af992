"""The `spikebits` command: serve the lessons, open them in JupyterLab, analyse recordings."""
