"""What is done with stored runs and files: searching, tracing, revising, exporting, sharing."""
