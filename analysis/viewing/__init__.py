"""What the data viewer shows: any record, in pieces, so that its length does not matter."""
