"""Gets the text out of uploaded files. `process.extract` runs the readers in a child process."""
