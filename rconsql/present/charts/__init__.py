"""The parts of charts. They need the `report` extra, so they are imported only to draw."""
