"""The state that the pages share: the open campaign and the connection to the recorder."""
