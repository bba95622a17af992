"""The parts of the workbench page: opening a recording, analysing it, and taking the results away."""
