"""Refusing what cannot be simulated."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
