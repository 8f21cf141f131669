"""The words of titles, in several languages, as a few concepts and a unit.

Only the guess, and the search for a title row, may go by them.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from runtime.formats.tables.units import UNITS, Unit

# English, then Spanish, Portuguese, German, French, Italian, Dutch and some others. No accents.
_CONCEPTS = {
    "id": (
        "id ids iid code key ref reference no nr number num idx index codigo cod numero nummer "
        "kod stt kode"
    ),
    "name": (
        "name label title nombre nome nom naam bezeichnung nazwa nama ad adi isim название имя "
        "名称"
    ),
    "lat": (
        "lat latitude latitud latitudine breite breitengrad breedtegraad enlem lintang "
        "szerokosc широта 纬度"
    ),
    "lon": (
        "lon lng long longitude longitud longitudine laengengrad langengrad lengtegraad boylam "
        "bujur долгота 经度"
    ),
    "x": "x easting",
    "y": "y northing",
    "point": (
        "coord coords coordinate coordinates cord pos position gps geo latlng latlon coordenada "
        "coordenadas koordinate koordinaten coordonnees koordinat 坐标"
    ),
    "place": (
        "location locations loc node nodes site sites point points place places center centers "
        "centre centro centros ubicacion nodo nodos punto puntos ponto pontos local locais "
        "standort ort lieu luogo lokasi waypoint"
    ),
    "stop": (
        "stop stops customer customers cust client clients store stores shop shops outlet "
        "outlets retailer patient school bin bins cliente clientes clienti tienda tiendas loja "
        "parada paradas kunde kunden klant klanten musteri pelanggan klient клиент 客户"
    ),
    "order": (
        "order orders shipment shipments request requests package packages parcel pedido "
        "pedidos orden ordenes encomenda auftrag auftrage auftraege bestellung commande "
        "commandes ordine ordini siparis заказ 订单"
    ),
    "depot": (
        "depot depots depo warehouse warehouses hub hubs base yard dc cd garage almacen "
        "almacenes deposito depositos bodega armazem lager entrepot magazzino magazijn gudang "
        "magazyn склад депо 仓库"
    ),
    "vehicle": (
        "vehicle vehicles veh fleet truck trucks van vans car cars bike bus driver drivers "
        "courier couriers rider riders technician technicians caregiver caregivers carer carers "
        "vehiculo vehiculos veiculo veiculos camion camiones flota frota conductor motorista "
        "fahrzeug fahrzeuge lkw fahrer vehicule vehicules veicolo veicoli voertuig arac "
        "kendaraan pojazd 车辆"
    ),
    "pickup": (
        "pickup pickups pick collection collect origin orig source src sender restaurant "
        "restaurants merchant vendor kitchen recogida origen origem coleta restaurante abholung "
        "enlevement ritiro"
    ),
    "delivery": (
        "delivery deliveries del deliver dropoff drop destination dest recipient receiver "
        "entrega entregas destino destinos destinations lieferung liefer livraison consegna"
    ),
    "from": "from von desde de",
    "to": "to until till bis hasta ate",
    "start": (
        "start starts starting begin open opens opening earliest early lower inicio inicial "
        "apertura abertura beginn fruheste fruhestens debut ouverture inizio mulai buka "
        "baslangic начало"
    ),
    "end": (
        "end ends ending close closes closing latest late upper finish fin fim final cierre "
        "fechamento ende spateste spatestens fermeture fine eind tutup bitis конец"
    ),
    "window": (
        "window windows tw timewindow slot timeslot franja ventana ventanas janela horario "
        "fenster zeitfenster fenetre creneau finestra tijdvenster окно 时间窗"
    ),
    "time": (
        "time times datetime timestamp tiempo tiempos tempo tempos hora zeit zeiten uhrzeit "
        "temps heure tijd waktu jam czas время 时间"
    ),
    "duration": "duration durations duracion duracao dauer duree durata duur sure suresi",
    "date": "date day fecha dia datum tag jour tanggal дата",
    "service": (
        "service svc dwell unloading unload loading handling visit servicio servico atencion "
        "atendimento descarga servizio servis entlade standzeit обслуживания 服务"
    ),
    "demand": (
        "demand demands load loads amount size demanda demandas carga bedarf nachfrage menge "
        "ladung demande domanda vraag talep permintaan popyt спрос 需求 需求量"
    ),
    "weight": "weight wt mass peso gewicht poids agirlik berat waga вес 重量",
    "volume": "volume vol cube cubic cbm volumen hacim объем 体积",
    "pieces": (
        "quantity qty pupils colli units pallets pallet parcels boxes cases cartons crates "
        "items pieces passengers pax seats students cantidad quantidade unidades cajas bultos "
        "paletten anzahl quantite colis quantita aantal jumlah"
    ),
    "capacity": (
        "capacity capacities cap payload seating capacidad capacidade kapazitat kapazitaet "
        "nutzlast capacite capacita capaciteit kapasite kapasitas pojemnosc грузоподъемность 容量 "
        "载重"
    ),
    "max": "max maximum limit maximo maxima maximal maximale",
    "min": "minimum minimo minima",
    "speed": (
        "speed velocity velocidad velocidade geschwindigkeit vitesse velocita snelheid hiz "
        "kecepatan скорость"
    ),
    "count": "count",
    "type": "type types kind role category class tipo typ art tipe тип",
    "skill": (
        "skill skills capability capabilities qualification habilidad habilidades competence "
        "competences qualifikation"
    ),
    "cold": (
        "cold chilled refrigerated refrigeration reefer frozen refrigerado refrigerada frio "
        "kuhlung frigo"
    ),
    "hazard": "hazmat hazardous adr",
    "priority": (
        "priority prio prioridad prioridade prioritat priorite priorita prioriteit prioritas "
        "oncelik"
    ),
    "release": "release released liberacion liberacao freigabe",
    "ready": "ready available availability arrival arriv disponible disponivel",
    "due": (
        "due deadline duedate vencimiento limite plazo prazo termin liefertermin fallig "
        "echeance scadenza"
    ),
    "shift": "shift shifts work working duty turno jornada schicht arbeitszeit dienst",
    "on": "on",
    "off": "off",
    "break": "break breaks lunch rest pausa descanso almuerzo pause pauze",
    "cost": "cost costs rate costo coste custo kosten cout biaya maliyet",
    "fixed": "fixed fix startup fijo fixo fixe fisso",
    "distance": (
        "distance distances dist range mileage autonomy distancia distancias autonomia "
        "entfernung distanz reichweite distanza afstand jarak mesafe 距离"
    ),
    "travel": "travel driving drive viaje viagem fahr trajet",
    "matrix": "matrix matrices matriz matrice",
    "reload": "reload reloads",
    "return": "return returns backhaul devolucion retour",
    "home": "home",
    # Rules that may bind, and that a flow shop or a fleet here cannot state.
    "transfer": "transfer transport transit move conveyor transferencia",
    "wait": "wait waiting qtime queue lag buffer cooling",
    "precedence": (
        "predecessor predecessors pred successor successors precedence depends dependency "
        "dependencies after prerequisite"
    ),
    "operator": "operator operators worker workers crew labor labour operario",
    "calendar": "calendar holiday holidays weekday weekdays",
    "radius": "radius",
    "status": "status active enabled estado statut stato zustand",
    "job": (
        "job jobs product products part parts item batch lot workorder task tasks trabajo "
        "zadanie zadania jobid wo trabajos tarea tarefa producto produto produkt tache lavoro "
        "工件"
    ),
    "machine": (
        "machine machines maszyna equipment eqp tool tools resource resources station "
        "workstation workcenter maquina maquinas maschine maschinen macchina mesin makine 机器"
    ),
    "stage": (
        "stage stages operation operations op step process etapa etapas operacion operacao fase "
        "stufe arbeitsgang etape 工序"
    ),
    "processing": (
        "processing proc run cycle procesamiento proceso processamento bearbeitung bearbeitungs "
        "traitement"
    ),
    "sequence": "sequence seq secuencia sequencia reihenfolge ordre",
    "family": "family families group colour color familia familie famille famiglia",
    "setup": "setup setups changeover changeovers preparacion rust ruest reglage",
    "downtime": "downtime down maintenance unavailable mantenimiento manutencao wartung",
    "total": "total sum",
    # What describes an item and is never a rule.
    "prose": (
        "address addr street city town state zip zipcode postcode postal pincode phone tel "
        "email note notes remarks comment comments description rating ratings price value "
        "revenue payment age year plate temp temperature profit penalty score created updated "
        "actual direccion endereco ciudad cidade telefono adresse strasse plz ville indirizzo "
        "alamat"
    ),
}  # fmt: skip
_CONCEPT_OF = {word: concept for concept, words in _CONCEPTS.items() for word in words.split()}
_NO_COMPOUNDS = {"workload"}
_FILLERS = {"is", "of", "per", "in", "avg", "average", "required", "the", "por", "da", "do"}


class Words(NamedTuple):
    """What a title says."""

    concepts: tuple[str, ...]  # In its order.
    unit: Unit | None
    unknown: tuple[str, ...]

    def has(self, *concepts: str) -> bool:
        """Whether it has any of these."""
        return any(concept in self.concepts for concept in concepts)

    def only(self, *concepts: str) -> bool:
        """Whether it has some of these, and no other word."""
        return bool(self.concepts) and not self.unknown and set(self.concepts) <= set(concepts)


def spellings(concept: str) -> list[str]:
    """All words for a concept."""
    return _CONCEPTS[concept].split()


@lru_cache(4096)
def words(title: str) -> Words:
    """Split at spaces, marks and capitals, and split words that were written as one."""
    text = unicodedata.normalize("NFKD", title[:200].replace("ß", "ss").replace("\u0131", "i"))
    text = "".join(c for c in text if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"km[/_ ]?(per[_ ])?h(our|r)?\b", " kmh ", text.replace("m/s", " mps "))
    text = re.sub(r"work[_ ]?cent(er|re)s?", " workcenter ", text)
    text = re.sub(r"work[_ ]?orders?", " workorder ", text)
    tokens = re.findall(r"(?<![a-z])(?:m3|ft3)|[^\W\d_]+", text)
    concepts, unit, unknown = list[str](), None, list[str]()
    for index, token in enumerate(part for each in tokens for part in _parts(each)):
        if token == "min" and index == 0 and len(tokens) > 1:
            concepts.append("min")
        elif token in UNITS and (index > 0 or len(token) > 1):
            unit = UNITS[token]
        elif token in ("de", "del") and index > 0:  # "Of" in Spanish, Portuguese and French.
            continue
        elif token in _CONCEPT_OF:
            concepts.append(_CONCEPT_OF[token])
        elif token not in _FILLERS:
            unknown.append(token)
    return Words(tuple(concepts), unit, tuple(unknown))


def _parts(token: str) -> list[str]:
    """A word such as "servicetime" as its known parts, or else whole."""
    if token in _CONCEPT_OF or token in UNITS or token in _FILLERS | _NO_COMPOUNDS:
        return [token]
    for cut in range(len(token) - 1, 0, -1):
        head, tail = token[:cut], token[cut:]
        if head in _CONCEPT_OF and (
            len(head) > 2 or head in ("x", "y", "tw") or not head.isascii()
        ):
            for rest in (_parts(tail), _parts(tail.removeprefix("s"))):  # German joins with an s.
                short = (
                    len(rest[0]) < 3
                    and rest[0].isascii()
                    and rest[0] not in ("id", "x", "y", "no", "nr", "kg", "km", "to")
                )
                if not short and all(part in _CONCEPT_OF or part in UNITS for part in rest):
                    return [head, *rest]
    return [token]
