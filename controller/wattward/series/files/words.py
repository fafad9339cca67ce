"""What column names mean, in the languages of the exports that users bring.

A term matches whole words; a `*` at either end also lets it match inside a compound.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents: 'Énergie_kWh (StartTime)' is 'energie kwh start time'."""
    text = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])", " ", text)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def key(text: str) -> str:
    """The same for 'load_kw', 'Load (kW)' and 'LOAD KW'."""
    return plain(text).replace(" ", "")


class Words:
    def __init__(self, terms: str) -> None:
        choices = "|".join(terms.split()).replace("_", " ?").replace("*", r"\w*")
        self._pattern = re.compile(rf"\b(?:{choices})\b")

    def occur_in(self, text: str) -> bool:
        return bool(self._pattern.search(plain(text)))

    def are_all_of(self, text: str) -> bool:
        return bool(self._pattern.fullmatch(plain(text)))


TIME = Words("*time* date* datum *zeit* tijd* ts epoch unix* horodat* fecha start end last_changed")
START = Words("start* begin* from von ab anfang van debut desde inicio inizio fra fran alku")
END = Words(
    "end ends ending ended ende end_time end_date to until bis tot eind* fin hasta til slut*"
)
PERIOD_NUMBER = Words("hour hour_ending he period settlement_period stunde uur heure hora ora")

VALUE = Words("value values state mean volume wert waarde valeur valor valore quantity")
UNIT = Words("unit units uom unit_of_measurement einheit eenheid unite unidad enhet")
SERIES_NAME = Words("entity_id statistic_id field sensor sensor_id series metric topic")
IDENTIFIER = Words("id ean mpan mprn nmi prm pod cups serial table")
NO_USE = Words("no_consumption no_usage geen_verbruik kein_verbrauch pas_de_consommation")

_USE = Words("load consum* consom* usage demand *verbrauch* *verbruik* forbruk* forbrug* last")
_IMPORT = Words("import* supply *bezug afname prelev* soutir* from_grid purchased")
_YIELD = Words("pv solar generat* produc* produk* yield *erzeugung *ertrag opwek*")
_EXPORT = Words("export* feed_in *einspeis* inject* teruglever* sell*")
_PRICE = Words("price* *preis* *prijs* prix precio prezzo *pris rate")
# For each kind of series, the names that suggest it, best first.
KIND_WORDS = {
    "load_kw": (_USE, _IMPORT),
    "pv_kw": (_YIELD,),
    "buy_price": (Words("buy* import* purchase *bezug*"), _PRICE),
    "sell_price": (_EXPORT, _PRICE),
    "spot_price": (Words("spot* day_ahead wholesale"), _PRICE),
}

STATED = Words("stated request* estimat* expected planned desired target")
ARRIVAL = Words(
    "arriv* created plug_in plugged_in connect* start* begin* from von anfang *beginn "
    "ankunft debut inicio"
)
DEPARTURE = Words(
    "depart* plug_out plugged_out unplug* disconnect* end ended end_time end_date stop* finish* "
    "to until bis *ende abfahrt eind* fin slut*"
)
DURATION = Words("duration dauer *duur duree connected_time")
DURATION_UNITS_S = ((Words("h hours? hrs"), 3600), (Words("min*"), 60), (Words("s sec*"), 1))
ENERGY = Words("energ* kwh wh consum* charged *verbrauch *verbruik *menge volume")
DELIVERED = Words("deliver* charged total energy")
NOT_ENERGY = Words(
    "cost price fee co2 capacity solar meter_start meter_stop meter_end kosten preis"
)
CHARGER = Words(
    "charger* evse* charge_point* charging_point* charge_box* *station* wallbox "
    "ladepunkt* laadpa* loadpoint borne bay"
)
CONNECTOR = Words("connector connector_id port port_number outlet socket")
DRIVER = Words("driver* user* rfid id_tag card* vehicle* customer* fahrer nutzer")
CATEGORY = Words("type category model class group status address")
HAS_STATED = Words("claimed has_user_input user_input")
