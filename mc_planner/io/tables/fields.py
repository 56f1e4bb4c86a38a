"""The fields that a column can give, and the headings that mean them."""

from __future__ import annotations

from dataclasses import dataclass

from ..parsing import quantities
from ..parsing.quantities import Dimension


@dataclass(frozen=True)
class Field:
    """Headings are written without case, accents, spaces or punctuation, best first."""

    kind: Dimension | None
    certain: str = ""
    """Headings that always mean the field."""
    likely: str = ""
    """Words that suggest it, among other words too. The column's cells must bear that out."""
    alone: str = ""
    """Words that suggest it only as the whole heading."""


FIELDS = {
    "id": Field(
        None,
        "id sensorid name sensorname sensor identifier label tag ref nodeid node deviceid device",
        "id name label identifier",
        "nom nombre nome naam namn navn nazwa nimi bezeichnung kennung identifiant capteur sensore codigo "
        "code serial serialnumber asset station nazev имя название 名称 编号 名前 이름",
    ),
    "position": Field(
        quantities.LENGTH,
        "position pos chainage distance dist s",
        "chainage position stationing kilometrierung stationierung kilometrage progressiva progresiva "
        "abscisse abscisa posicion posizione posicao positie distance distanz distancia distanza dist "
        "entfernung afstand pozycja pozice posisjon avstand odleglosc sijainti konum mesafe "
        "пикет позиция расстояние 里程 桩号 位置 距離 距离 위치",
        "km kp pk kilometre kilometer milepost milemarker kilometraz mp station sta ch measure s",
    ),
    "x": Field(
        quantities.LENGTH,
        "x easting east xcoord xcoordinate pointx posx positionx",
        "x easting rechtswert ostwert",
        "e utme este ost",
    ),
    "y": Field(
        quantities.LENGTH,
        "y northing north ycoord ycoordinate pointy posy positiony",
        "y northing hochwert nordwert",
        "n utmn norte nord",
    ),
    "lon": Field(
        quantities.DEGREES,
        "lon longitude lng long gpslon gpslongitude",
        "lon longitude lng long longitud longitudine langengrad lange laenge laengengrad lengtegraad "
        "dlugosc долгота 经度 経度",
    ),
    "lat": Field(
        quantities.DEGREES,
        "lat latitude gpslat gpslatitude",
        "lat latitude latitud latitudine breitengrad breite breedtegraad szerokosc широта 纬度 緯度",
    ),
    "wkt": Field(None, "wkt geometry geom thegeom wktgeom", "wkt geometry geom", "shape location"),
    "coordinates": Field(
        None,
        likely="coordinates coordinate coords coord latlon latlong latlng lonlat longlat lnglat "
        "latitudelongitude longitudelatitude xy gps location geolocation geopoint position koordinaten "
        "coordonnees coordenadas coordinaten standort ubicacion координаты 坐标",
        alone="point geo place",
    ),
    "period": Field(
        quantities.TIME,
        "period interval deadline maxgap chargeperiod chargingperiod chargeinterval",
        "period interval deadline maxgap periode periodo periodicite periodicidad intervall intervalle "
        "intervalo intervallo okres interwal perioda periyot период интервал 周期 间隔 間隔 주기 "
        "every between revisit batterylife autonomy autonomie autonomia",
    ),
    "frequency": Field(
        quantities.FREQUENCY,
        "frequency freq",
        "frequency freq visits charges frequenz haufigkeit frequence frecuencia frequenza",
    ),
    "capacity": Field(
        quantities.CAPACITY,
        "capacity batterycapacity",
        "capacity kapazitat capacite capacidad capacita battery",
    ),
    "draw": Field(
        quantities.DRAW,
        "draw powerdraw currentdraw consumption",
        "draw consumption verbrauch consommation consumo",
    ),
    "reserve": Field(quantities.SHARE, "reserve batteryreserve", "reserve reserva riserva"),
    "charge_time": Field(
        quantities.TIME,
        "chargetime",
        "chargetime chargingtime chargeduration ladezeit ladedauer tempsdecharge tiempodecarga",
        "dwell dwelltime chargetim",  # A shapefile cuts its headings at ten letters.
    ),
    "sequence": Field(
        quantities.NUMBER,
        likely="sequence seq order vertexindex reihenfolge ordre orden ordine ordem sequencia secuencia "
        "volgorde volgnummer порядок 顺序 序号",
    ),
    "number": Field(
        None, likely="index idx number no nr num numero nummer id fid", alone="n point pt vertex wp"
    ),
    "line": Field(
        None,
        likely="shapeid lineid routeid trackid pathid trackfid tripid wayid linename routename trackname",
        alone="line route track path shape trip segment segmentid section part partid pipeline layer linie "
        "strecke leitung ligne linea linha ruta lijn",
    ),
    "time": Field(None, likely="time timestamp datetime utc stamp zeit zeitstempel uhrzeit heure hora"),
}

PLACES = ({"position"}, {"x", "y"}, {"lon", "lat"}, {"wkt"}, {"coordinates"})
"""The sets of fields that place a row."""
ATTRIBUTE_FIELDS = frozenset({"id", "period", "frequency", "capacity", "draw", "reserve", "charge_time"})
"""What a map file's attributes may say of a sensor."""
SENSOR_FIELDS = ATTRIBUTE_FIELDS.union(*PLACES)
ORDER_FIELDS = frozenset({"sequence", "number", "line", "time"})
"""What tells a track's rows into lines, and puts them in order."""
TRACK_FIELDS = ORDER_FIELDS.union({"id"}, *PLACES)


def places_a_row(found: set[str], wanted: frozenset[str]) -> bool:
    """Whether the `found` fields say where a row is. A position places a sensor, but draws no track."""
    usable = found - {"position"} if "line" in wanted else found
    return any(place <= usable for place in PLACES)
