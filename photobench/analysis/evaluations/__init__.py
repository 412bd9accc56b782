"""One evaluation per procedure: a pure function of a run's documents."""
