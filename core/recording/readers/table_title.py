"""The sampling rate in the title lines of a text table."""

import re

RATE_TITLE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bfs|\bsrate|muestreo|abtastrate"
    r"|(?P<vague>\brate|\bfreq))"
    r"[^\w\n]*(?:[(\[](?P<before>k?)hz[)\]][^\w\n]*)?"
    r"(?P<number>[0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]{1,2})?)(?=(?P<rest>.*))",
    re.IGNORECASE,
)
# More digits, as where a separator has cut "1,000" in two, or the unit of an interval.
_NO_RATE_AFTER = re.compile(r"[\s.,'’/]*[0-9]|\s*([mµu]?s|m?secs?|seconds?)\b(?!/)", re.IGNORECASE)


def rate_in_titles(titles: str) -> float | None:
    """None unless the titles state exactly one rate beyond doubt; the reader is then asked."""
    rates_hz = set()
    for match in RATE_TITLE.finditer(titles):
        # A heart rate or a filter's frequency is not the sampling rate.
        if match["vague"] and re.search(r"[^\W\d][ -]+\Z", titles[: match.start()]):
            continue
        kilo = match["before"] or re.match(r"\s*k(hz|s|\b)", match["rest"], re.IGNORECASE)
        grouped = not kilo and re.fullmatch(r"[0-9]{1,2}[.,][0-9]{3}", match["number"])
        if grouped or _NO_RATE_AFTER.match(match["rest"]):
            return None
        rates_hz.add(float(match["number"].replace(",", ".")) * (1000 if kilo else 1))
    return rates_hz.pop() if len(rates_hz) == 1 else None
