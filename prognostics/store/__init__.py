"""The DuckDB store: the only place with SQL.

Each module is a set of functions on an open transaction, so that a workflow can make several changes as one.
"""

from prognostics.store.database import Db, Store, StoreError, default_path

__all__ = ["Db", "Store", "StoreError", "default_path"]
