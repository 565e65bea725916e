"""What the pages know together: the open campaign and the connection to the recorder."""
