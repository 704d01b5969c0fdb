"""This module holds the version number of the release."""

__version__ = "0.4.0"
