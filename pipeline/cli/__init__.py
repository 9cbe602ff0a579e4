"""Arguments, help, errors, progress and printed tables. Only this folder prints."""
