"""The former names of what is now in campaign.py."""

from solitongas.launch.campaign import PRELOADED_CONFIG, Campaign

Run = Campaign

__all__ = ["PRELOADED_CONFIG", "Run"]
