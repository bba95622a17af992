"""Results as tables, figures and words. Only `journal` and `figures` need matplotlib."""
