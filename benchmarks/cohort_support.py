"""Lets the cohort benchmarks use the simulators of the tests."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import cohorts
import linked_networks
import mixed_reference

__all__ = ["cohorts", "linked_networks", "mixed_reference"]
