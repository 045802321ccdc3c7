"""What the bench needs of each kind of instrument, whatever its model."""
