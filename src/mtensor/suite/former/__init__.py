"""What the rules of folders that earlier releases laid still import. `moved.py` leads here."""
