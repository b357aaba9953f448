"""What a person should look at, from the inputs, the ledger and the finished forecast alone."""
