"""Logs and specifications share one guess at a code page."""

# ruff: noqa: RUF001

import pytest

import rconsql
from rconsql.errors import RconsqlWarning
from rconsql.specs.reading import read_specification
from tests.logs.support import event, read, refusal, trace, xes

NAMES = {
    "cp1252": [
        "Prüfung|Größe",
        "Créée à 5 €|L\u2019œuvre",
        "Muñoz|Søren|João",
        "5 m³|£20|Nº 4",
        "ÜBERGABE",
        "Aprovação",
        "Check \u2013 done",
    ],
    "cp1250": [
        "Przyjęcie zgłoszenia|Wysyłka",
        "Płatność",
        "Zamknięcie|Żądanie",
        "Přijetí objednávky|Schválení",
        "Számla ellenőrzése|Jóváhagyás",
        "Plată|Înregistrare|Recepţie",
    ],
    "cp1251": [
        "Оплата",
        "Заявка|Отказ",
        "СОЗДАНИЕ ЗАКАЗА",
        "Перевірка рахунку",
        "Ввод в SAP",
        "заказ|оплата",
    ],
    "cp1253": ["Έλεγχος παραγγελίας|Πληρωμή"],
    "cp1254": ["Sipariş alındı|Ödeme"],
    "cp1255": ["בדיקת הזמנה|תשלום", "הזמנה|משלוח"],
    "cp1256": ["مراجعة الطلب|الدفع", "إنشاء طلب|شحن"],
    "cp1257": ["Užsakymas gautas|Apmokėjimas|Siųsti sąskaitą"],
    "cp932": ["注文を確認|支払い"],
    "gb18030": ["创建订单|付款|审核申请", "Prüfung|审核申请"],
    "cp949": ["주문 접수|결제"],
    "cp950": ["建立訂單|付款"],
    "cp850": ["Prüfung|Größe"],
    "mac-roman": ["Prüfung|Größe"],
}


@pytest.mark.parametrize(
    ("encoding", "names"), [(page, each.split("|")) for page in NAMES for each in NAMES[page]]
)
def test_a_log_and_its_rules_are_read_alike(tmp_path, encoding, names):
    log, rules = tmp_path / "log.csv", tmp_path / "rules.rcon"
    log.write_text("case,activity\n" + "".join(f"1,{name}\n" for name in names), encoding)
    rules.write_text("".join(f'Init("{name}")\n' for name in names), encoding)
    found = read(log)
    assert found.traces == {"1": names}
    assert found.warns(encoding)
    with pytest.warns(RconsqlWarning, match=encoding):
        assert read_specification(rules).activities() == names


def test_a_little_utf8_among_a_code_page_is_refused(tmp_path):
    path = tmp_path / "log.csv"
    legacy = "".join(f"1,Prüfung {word}ä\n" for word in "abcdefgh")
    path.write_bytes("case,activity\n1,Größe\n".encode() + legacy.encode("cp1252"))
    assert "line 3: the text is not valid UTF-8" in refusal(path)


def test_one_stray_byte_within_a_value_of_utf8_is_refused(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(b"case,activity\n1,Zo\xeb " + "Mâlö-Deçî".encode())
    assert "line 2: the text is not valid UTF-8" in refusal(path)


MIXED = ["Zoë Möller-Façanhâ", "Åsa Nuñez-Grün", "Îñëç Märtí"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("log.jsonl", "".join(f'{{"case": 1, "activity": "{name}"}}\n' for name in MIXED)),
        ("log.xes", '<?xml version="1.0" encoding="UTF-8"?>' + xes(trace("1", *map(event, MIXED)))),
    ],
)
def test_names_from_many_languages_are_read_in_every_format(tmp_path, name, text):
    (tmp_path / name).write_text(text, "cp1252")
    assert read(tmp_path / name).traces == {"1": MIXED}


@pytest.mark.parametrize("name", ["Gûlë Dâvöîçê", "† ‡ ‰"])
def test_every_small_file_is_decoded_as_a_log_is(tmp_path, name):
    for file, text in [
        ("m.decl", f"Init[{name}] | |"),
        ("o.toml", f"where = \"who = '{name}'\""),
        ("h.txt", f"2024-05-01 {name}"),
    ]:
        (tmp_path / file).write_text(text, "cp1252")
    with pytest.warns(RconsqlWarning, match="cp1252") as caught:
        sql = rconsql.to_sql(
            tmp_path / "m.decl", "t", config=tmp_path / "o.toml", holidays=tmp_path / "h.txt"
        )
    assert len(caught) == 3 and f"who = '{name}'" in sql.replace('"', "")


def test_an_error_recalls_that_the_encoding_was_guessed(tmp_path):
    (tmp_path / "log.csv").write_text("תיק,פעולה\n1,בדיקה\n", "cp1255")
    assert "read as Windows-1255" in (message := refusal(tmp_path / "log.csv"))
    assert "no case column among 'תיק'" in message and "--encoding" in message
