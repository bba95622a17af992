"""Estimators that count how often each response word occurs, and their exact breakdown (Pola et al. 2003)."""
