"""Why a message did not go, in words that are safe to log and to show."""

import ssl


class DeliveryError(Exception):
    """Its text never holds a password, a key or a webhook's address."""


def explain(error: object) -> str:
    # An exception's own text may quote what was sent.
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message})"
    if isinstance(error, TimeoutError):
        return error.strerror or "no answer in time"
    return (isinstance(error, OSError) and error.strerror) or type(error).__name__
