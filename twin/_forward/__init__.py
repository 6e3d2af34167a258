"""The one forward run of a wet well, which both what-if and the outlook answer from."""
