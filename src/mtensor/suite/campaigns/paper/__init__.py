"""What belongs to the paper of Liu, Hu and Liu alone: its numbers, tables, claims and theorem."""
