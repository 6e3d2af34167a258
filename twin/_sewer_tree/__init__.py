"""A pressure sewer's tree of pipes and its design values, which its twin and its design both use."""
