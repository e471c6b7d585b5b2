"""A study on disk: which study a directory holds, its cells so far, and who may write there."""
