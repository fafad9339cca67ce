import pytest

from wattward.errors import InputError
from wattward.series.clock import iso
from wattward.series.files.stay_export import read_stays
from wattward.series.files.writing import stays_csv

SAME = {
    "own": "charger,arrival,departure,energy_kwh\nA-1,2024-03-14 18:00,2024-03-15 06:30,7.5",
    "german": "Ladepunkt;Beginn;Ende;Energie (Wh)\nA-1;14.03.2024 18:00;15.03.2024 06:30;7500",
    "one date": "EVSE,Date,Start time,End time,kWh\nA-1,3/14/2024,6:00 PM,6:30 AM,7.5",
    "duration": "Charger,Started,Duration,Energy (kWh)\nA-1,2024-03-14 18:00,12:30:00,7.5",
    "minutes": "Charger,Started,Duration (min),Energy (kWh)\nA-1,2024-03-14 18:00,750,7.5",
    "meter readings": (
        "Created,Finished,Charging point,Meter start (kWh),Energy (kWh),Price/kWh\n"
        "2024-03-14 18:00,2024-03-15 06:30,A-1,1000,7.5,0.3"
    ),
    "camel case": (
        "stationID,connectionTime,disconnectTime,kWhDelivered\n"
        "A-1,2024-03-14T18:00Z,2024-03-15T06:30Z,7.5"
    ),
    "two outlets": (
        "Station,Port,Start,End,Energy (kWh)\n"
        "A,1,2024-03-14 18:00,2024-03-15 06:30,7.5\nA,2,2024-03-14 19:00,2024-03-14 20:00,1"
    ),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_stay(source, text):
    row = stays_csv(read_stays(source(text))).splitlines()[1]
    assert row == "A-1,2024-03-14T18:00:00Z,2024-03-15T06:30:00Z,7.5"


def test_every_row_is_used_or_reported(source):
    export = source(
        "station,start,end,kWh\n"
        "a,2024-03-14 08:00,2024-03-14 12:00,1\n"
        "a,2024-03-14 11:00,2024-03-14 13:00,2\n"
        "b,2024-03-14 08:00,NA,4\n"
    )
    assert [stay.energy_kwh for stay in read_stays(export)] == [1]
    notes = "\n".join(export.notes)
    assert "1 row with 2.0 kWh where the charger is still in use (line 3)" in notes
    assert "1 row with 4.0 kWh where departure is missing (line 4)" in notes
    assert "of 3 rows with 7.0 kWh" in notes


def test_copies_of_the_outcome_are_not_statements(source):
    first, second = read_stays(
        source(
            "station,arrival,departure,delivered kWh,requested kWh,estimated departure,claimed\n"
            "a,2024-03-14 08:00,2024-03-14 12:00,5,9,2024-03-14 15:00,True\n"
            "b,2024-03-14 09:00,2024-03-14 12:00,5,5,2024-03-14 12:00,False\n"
        )
    )
    assert (first.stated_kwh, iso(first.stated_departure_s)) == (9, "2024-03-14T15:00:00Z")
    assert (second.stated_kwh, second.stated_departure_s) == (None, None)


def test_without_chargers_no_two_cars_share_one(source):
    text = "user,start,end,kWh\n" + "ann,2024-03-14 08:00,2024-03-14 12:00,1\n" * 2
    assert [stay.charger for stay in read_stays(source(text))] == ["ann", "ann-1"]


def test_a_stay_within_the_repeated_hour(source):
    text = "station,start,end,kWh\na,2024-10-27 02:40,2024-10-27 02:10,1\n"
    (stay,) = read_stays(source(text, zone="Europe/Oslo"))
    assert stay.departure_s - stay.arrival_s == 1800


def test_an_unclear_column_is_asked_for(source):
    text = "station,start,end,AC kWh,DC kWh\na,2024-03-14 08:00,2024-03-14 12:00,5,4\n"
    with pytest.raises(InputError, match="--column energy_kwh=NAME"):
        read_stays(source(text))
    assert read_stays(source(text, columns=("energy_kwh=DC kWh",)))[0].energy_kwh == 4


@pytest.mark.parametrize("name", ["=1+1", "+47 1234", "-x", "@home"])
def test_text_stays_text_in_a_spreadsheet_and_reads_back(source, name):
    stays = read_stays(source(SAME["own"].replace("A-1", name)))
    text = stays_csv(stays)
    assert text.splitlines()[1].startswith(f"'{name},")
    assert read_stays(source(text)) == stays
