"""`pointer`: one small network that scores a shortlist of next stops in a city of any size."""
