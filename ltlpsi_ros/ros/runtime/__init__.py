"""What every node runs on: its executor, its worker thread and its clocks."""
