"""Times as people read them."""


def clock(time_s: float, decimals: int = 2) -> str:
    """1:02.50, or 1:01:02.50 from an hour on."""
    minutes, seconds = divmod(round(max(time_s, 0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{2 + bool(decimals) + decimals}.{decimals}f}"
    return f"{hours}:{minutes:02}:{tail}" if hours else f"{minutes}:{tail}"
