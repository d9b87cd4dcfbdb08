"""Chiariotti, Pielli, Zanella and Zorzi (2018): rebalancing by survival times."""

from baselines.chiariotti.policies import Scheduled, Survival, SurvivalStart

__all__ = ["Scheduled", "Survival", "SurvivalStart"]
