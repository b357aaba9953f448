"""Charts: their description, their colours and their drawing."""
