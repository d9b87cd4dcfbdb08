"""From bytes on disk to typed columns: archives, encodings, headers, numbers and times."""
