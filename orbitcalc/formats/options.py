"""What a user can say about the input."""

from dataclasses import dataclass

from orbitcalc.records.errors import InputError

CHOICES = {
    "input_format": (
        *("table", "mpc80", "ades-psv", "ades-xml", "json"),
        *("ecsv", "fits", "votable", "parquet"),
    ),
    "time_scale": ("utc", "tt", "tdb"),
    "date_order": ("dmy", "mdy"),
    "ra_unit": ("deg", "hours"),
    "xyz": ("observer", "sun"),
    "xyz_frame": ("equatorial", "ecliptic"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags, under their own names. None leaves the choice to the file's content."""

    input_format: str | None = None
    columns: str | None = None
    time_scale: str | None = None
    date_order: str | None = None
    jd_offset: float | None = None
    ra_unit: str | None = None
    equinox: str | None = None
    xyz: str | None = None
    xyz_frame: str | None = None
    site: str | None = None
    obscodes: str | None = None
    object: str | None = None
    one_object: bool = False
    skip_bad: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of: {', '.join(choices)}")
