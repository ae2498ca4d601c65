"""Locks that a forked process does not inherit in the held state."""

import os
import threading


def fork_safe_lock() -> threading.Lock:
    """For a module's lifetime. Where one lock is taken inside another, the inner must be made first."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock
