"""The patient of a header that has a field for each detail, laid out as in EDF+."""

from datetime import date

from refminute.core.recording.readers.edf_header import MONTHS


def patient_field(code: str, sex: str, birth_date: date | None, name: str) -> str:
    """Return the code, sex, date of birth and name as four words, with an X for what is unknown."""
    born = ""
    if birth_date:
        born = f"{birth_date.day:02}-{MONTHS[birth_date.month - 1]}-{birth_date.year}"
    parts = (code, sex if sex in ("M", "F") else "", born, name)
    return " ".join("_".join(part.split()) or "X" for part in parts)
