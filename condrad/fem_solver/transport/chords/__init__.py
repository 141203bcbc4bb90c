"""Transport in two and three dimensions, along chords that are traced from wall to wall."""
