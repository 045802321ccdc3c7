"""The results of Karvanen's paper, computed again and set beside the published ones."""
