"""The study and report tools of minidd. They need Python 3.8 and its standard library."""
