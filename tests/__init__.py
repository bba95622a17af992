"""A regular package, so that `tests.x.y` is ours even if a dependency installs a package named tests."""
