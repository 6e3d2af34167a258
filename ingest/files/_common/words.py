"""What exporters call their columns, as `bare` spells them. Of several in one file, the earliest here is taken."""


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STAMP = _words(
    "timestamp datetime dateandtime timedate tstamp timestring sourcetimestamp sourcetime recordtime eventtime "
    "sampletime logtime createdat ts epoch zeitstempel datumzeit datumuhrzeit horodatage dateheure fechahora"
)
DATE = _words("date datum fecha dato data päivämäärä")
TIME = _words("time timeofday uhrzeit zeit heure hora ora tijd tid aika")
ZONE = _words("timezone wwtimezone tz tzcd zone offset")
TIME_PARTS = {
    "year": _words("year yr yyyy yy jahr année annee año jaar"),
    "month": _words("month mon mo monat mois mes maand"),
    "day": _words("day dd dayofmonth tag jour día dia dag"),
    "hour": _words("hour hr hh stunde heure hora uur"),
    "minute": _words("minute min mi minuto minuut"),
    "second": _words("second sec ss seconds sekunde seconde segundo"),
}
MILLISECONDS = _words("millisecond milliseconds millitm millis msec msecs ms millisekunden")
HALF_OF_DAY = _words("ampm amorpm meridiem meridian")
SITE = _words(
    "stationid siteid station site stationname sitename sitecode siteno pumpstation pumpingstation liftstation "
    "outstation facility location standort anlage pumpwerk"
)
TAG = _words(
    "signal tag tagname tagpath varname point pointname pipoint fullname metric variable variablename parameter "
    "item itemid channel sensor path name tagid"
)
VALUE = _words("value val varvalue reading floatvalue valueasreal valuey pv result wert messwert valeur valor waarde")
# In a log of events, these head the values. Beside a column of values, they hold a quality or a remark.
STATE = _words("state newstate status event zustand état etat estado")
UNIT = _words("unit units uom engunits engineeringunits unitsabbreviation einheit")
QUALITY = _words(
    "opcquality qualitydetail quality qualitycode qualitydesc dataquality dataintegrity statuscode validity valid "
    "isgood good qualität questionable"
)
# These hold a quality only in some files.
MAYBE_QUALITY = _words("status flag flags q")
