"""The rules in folders from earlier releases still import this package. `moved.py` leads here."""
