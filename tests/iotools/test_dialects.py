"""The same two days, in the ways that loggers, portals and spreadsheets write them."""

import numpy as np
import pytest

from skyedge.iotools.options import ReadOptions
from skyedge.iotools.reader import read_export
from tests.support.exports import plant_days, written

ISO, DOTS, ZULU = "{t:%Y-%m-%d %H:%M:%S}", "{t:%d.%m.%Y %H:%M}", "{u:%Y-%m-%dT%H:%M:%S.000Z}"

POWER = {
    "battery system": (
        "Uhrzeit;Netzbezug [kW];Netzeinspeisung [kW];Stromverbrauch [kW];Akkubeladung [kW];"
        "Stromerzeugung [kW];Akku Spannung [V]",
        DOTS + ":00;{use};{half};{use};0;{kw:de3};52,1",
    ),
    "yield in watts": (
        "Zeit,PV-Ertrag(W),Netz(W),Batterie(W),Gesamtverbrauch(W)",
        ISO + ",{w},{half},{use},{use}",
    ),
    "commented header": (
        "#Date;Time;INV;Pac;DaySum;Status;Error;Pdc1;Udc1;Uac",
        "{t:%d/%m/%y};{t:%I:%M:%S %p};1;{w};{today};7;0;{half};228;252",
    ),
    "date and time apart": ("Datum;Uhrzeit;Leistung [W]", "{t:%d.%m.%Y;%H:%M};{w}"),
    "units in a second row": (
        "Datum und Uhrzeit;Direkt verbraucht;Energie ins Netz eingespeist;PV Produktion\n"
        "[dd.MM.yyyy HH:mm];[Wh];[Wh];[Wh]",
        DOTS + ";{use};{half};{wh:de2}",
    ),
    "strings beside the sum": (
        "Serial number,Time,Status,Vpv1(V),Ppv1(W),Ppv2(W),Ppv(W),Pac(W),Eac_today(kWh),Temp(℃)",
        "AB12345," + ISO + ",Normal,310.2,{half},{half},{use},{w},{today_k},40.1",
    ),
    "hybrid inverter": (
        "Time,PV(W),SOC(%),Battery(W),Meter(W),Load(W)",
        "{t:%m.%d.%Y %H:%M:%S},{w},55,{use},{minus},{use}",
    ),
    "title and footer": (
        "Plant report\nPlant:,Roof\nExported:,2024-07-01 09:00\n\nTime,Active power(kW),Daily(kWh)",
        ISO + ",{kw},{today_k}",
    ),
    "daylight saving mark": (
        "Statistical Period,PV Yield (kWh),Consumption (kWh)",
        ISO + " DST,{kwh},{use}",
    ),
    "French": (
        "Horodatage;Puissance consommée (W);Puissance produite (W)",
        "{t:%d/%m/%Y %Hh%M};{use};{w}",
    ),
    "Italian": ("Data;Ora;Consumo (kWh);Produzione (kWh)", "{t:%d/%m/%Y;%H.%M};{use};{kwh:de5}"),
    "Spanish": ("Fecha y hora\tConsumo W\tGeneración W", "{t:%d-%m-%Y %H:%M}\t{use}\t{w}"),
    "Dutch": ("Van;Tot;Verbruik (kWh);Opwek (kWh)", DOTS + ";{next:%d.%m.%Y %H:%M};1;{kwh:de5}"),
    "Polish": ("Czas;Zużycie [kW];Moc PV [kW]", ISO + ";{use};{kw:de3}"),
    "Czech": ("Datum;Cas od;Cas do;Výroba [kWh]", "{t:%d. %m. %Y;%H:%M};{next:%H:%M};{kwh:de5}"),
    "Swedish": ("Tidpunkt;Förbrukning (W);Solproduktion (W)", ISO + ";{use};{w}"),
    "Portuguese": ("Data,Hora,Consumo (kW),Produção (kW)", '{t:%Y/%m/%d,%H:%M},1,"{kw:de3}"'),
    "month's name": ("Date,Solar (kW),Home (kW)", '"{t:%a, %b %d, %Y %I:%M %p}",{kw},{use}'),
    "offset after a space": ("Date/Time,Power Produced (W)", "{t:%Y-%m-%d %H:%M:%S %z},{w}"),
    "JavaScript's date": ("date,pv_power", "{t:%a %b %d %Y %H:%M:%S GMT%z} (CEST),{w}"),
    "Unix date": ("date,pv_power", "{t:%a %b %d %H:%M:%S %Z %Y},{w}"),
    "compact": ("Date,Time,Energy Generation,Power Generation", "{t:%Y%m%d,%H:%M},{today},{w}"),
    "packed digits": ("STATION;MESS_DATUM;Leistung;eor", "  183;{t:%Y%m%d%H%M};  {w};eor"),
    "milliseconds": ("ts,solar_w", "{epoch:.0f}000,{w}"),
    "seconds and no header": ("", "{epoch:.0f},{total_k}"),
    "spreadsheet days": ("Time;Power (W)", "{serial:de6};{w}"),
    "time in parts": ("Jahr;Monat;Tag;Stunde;Minute;PV kW", "{t:%Y;%m;%d;%H;%M};{kw}"),
    "range": (
        "Interval,Solar (MW),Solar forecast (MW)",
        DOTS + " - {next:%d.%m.%Y %H:%M},{kw}e-3,1",
    ),
    "units in the cells": ('"Time","PV"', ISO + ",{kw} kW"),
    "row numbers": (",time,ac_power,dc_power", "{n}," + ISO + ",{w},{use}"),
    "spaces": ("date time power", ISO + "   {w}"),
    "bars": ("| time | power |\n|---|---|", "| " + ISO + " | {w} |"),
    "minus sign": ("time,PV power (W)", ISO + ",{minus}"),
    "lifetime counter": ("Time;E-Total (kWh)", DOTS + ";{total_k:de4}"),
    "daily counter": ("Time,Yield today (Wh)", ISO + ",{today}"),
    "power before its counter": ("time,Total yield (kWh),Power (W)", ISO + ",{total_k},{w}"),
    "plain words": ("time,consumption,production", ISO + ",{use},{w}"),
    "sensors in turn": (
        "entity_id,state,last_changed",
        f"sensor.house_power,{{use}},{ZULU}\nsensor.pv_power,{{w}},{ZULU}\nsun.sun,up,{ZULU}",
    ),
    "annotated long table": (
        "#group,false,false,true,true,false,false,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,"
        "string\n#default,_result,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement",
        ",,0,2024-05-01T00:00:00Z,2024-07-01T00:00:00Z," + ZULU + ",{w},pv_power,roof",
    ),
    "column of units": (
        "Datum;Register;Volume;Eenheid",
        DOTS + ";Afname;{use};kWh\n" + DOTS + ";Productie;{kwh:de5};kWh",
    ),
    "UTC beside local time": ("local time,time (UTC),power", ISO + ",{u:%Y-%m-%d %H:%M},{w}"),
    "phases beside the sum": ("Time;Pdc1;Pac1;PdcTot;PacTot", DOTS + ";{half};{half};{use};{w}"),
    "Russian": ("Дата;Потребление, кВт;Выработка, кВт", DOTS + ";{use};{kw:de3}"),
    "column of zones": ("Time,Time Zone,Production Power(W)", ISO + ",UTC+02:00,{w}"),
    "power before irradiance": ("time,ghi,power", ISO + ",{ghi},{w}"),
}
IRRADIANCE = {
    "logger": (
        '"TOA5","Met","CR1000","1","Std.32","CPU:met.CR1","2","Min"\n'
        '"TIMESTAMP","RECORD","BattV_Min","SlrW_Avg","SlrMJ_Tot"\n"TS","RN","Volts","W/m^2","MJ/m^2"\n'
        '"","","Min","Avg","Tot"',
        '"' + ISO + '",{n},12.9,{ghi},0.01',
    ),
    "weather station": (
        "Time,Outdoor Temperature(℃),Solar Rad.(w/m2),UVI,Wind(m/s)",
        "{t:%Y/%m/%d %H:%M},20.5,{ghi},3,1.2",
    ),
    "components": ("time,DNI,DHI,Clearsky GHI,POA,GHI", ISO + ",{use},{half},{use},{half},{ghi}"),
    "German": ("Zeit;Diffusstrahlung;Globalstrahlung", DOTS + ";{use};{ghi:de1}"),
    "two tables": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,7200,Europe/Berlin,CEST\n\n"
        "time,temperature_2m (°C),shortwave_radiation (W/m²)",
        "{t:%Y-%m-%dT%H:%M},17.2,{ghi}",
    ),
    "periods and a legend": (
        "# Latitude (positive North, ISO 19115): 52.5\n"
        "# Longitude (positive East, ISO 19115): 13.4\n"
        "# Time reference: Universal time (UT)\n# Columns:\n"
        "# 1. Observation period (ISO 8601)\n"
        "# 2. Clear sky GHI. Clear sky global irradiation on horizontal plane (Wh/m2)\n"
        "# 3. GHI. Global irradiation on horizontal plane at ground level (Wh/m2)\n#\n"
        "# Observation period;Clear sky GHI;GHI",
        "{u:%Y-%m-%dT%H:%M:%S.0}/{next_u:%Y-%m-%dT%H:%M:%S.0};{use};{ghi_wh}",
    ),
    "sunshine's sum": ("DateUTC,solarenergy,solarradiation", "{u:%Y-%m-%d %H:%M},{half},{ghi}"),
    "symbols": ("time(UTC),T2m,Gb(n),G(h),Gd(h)", "{u:%Y%m%d:%H%M},3,{use},{ghi},{half}"),
    "day of the year": ("Year,DOY,CEST,Global [W/m^2]", "{t:%Y,%j,%H%M},{ghi}"),
}
NAMES_ITS_ZONE = {"two tables", "periods and a legend", "day of the year", "UTC beside local time"}
NAMES_ITS_ZONE |= {"column of zones", "sunshine's sum", "symbols"}


@pytest.mark.parametrize("name", [*POWER, *IRRADIANCE])
def test_dialect_reads_as_the_same_days(name, tmp_path):
    epoch_s, power_w = plant_days()
    path = tmp_path / "export.csv"
    path.write_text(written(*(POWER | IRRADIANCE)[name], epoch_s, power_w), "utf-8")
    zone = None if name in NAMES_ITS_ZONE else "Europe/Berlin"

    export = read_export(path, ReadOptions(timezone=zone))

    assert export.quantity == ("power" if name in POWER else "ghi")
    np.testing.assert_array_equal(export.epoch_s, epoch_s)
    # A counter's first reading gives no power.
    expected = power_w if name in POWER else power_w / 5
    np.testing.assert_allclose(export.values[1:], expected[1:], atol=0.5)
    assert bool(export.warnings) == (name in ("minus sign", "seconds and no header"))
