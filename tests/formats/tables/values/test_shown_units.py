"""Units of two words, and what a workbook's formats and comments do to a number."""

import io
import zipfile

import openpyxl
import pytest

from metaknap import InputError, read


def capacity_of(heading, capacity):
    text = f"Item,{heading},Value\na,1,2\nb,3,4\n"
    return read(io.StringIO(text), capacity, weight_column=2).capacity


@pytest.mark.parametrize(
    ("heading", "typed", "expected"),
    [
        ("Weight (troy oz)", "311.034768 g", 10),
        ("weight_troy_ounces", "311.034768 g", 10),
        ("Weight (oz t)", "1 troy lb", 12),
        ("Weight (g)", "2 troy oz", 62.2069536),
        ("Weight (troy oz)", "20 oz", 20),
        ("Load (short tons)", "4000 lb", 2),
        ("Load (long tons)", "4480 lb", 2),
        ("Load (metric tons)", "2000 kg", 2),
        ("Range (nautical miles)", "3.704 km", 2),
        ("Area (sq. ft.)", "288 sq in", 2),
        ("Area in square metres", "20000 cm²", 2),
        ("Space (cubic feet)", "3456 cu in", 2),
        ("Size (fl oz)", "16 fl. oz", 16),
        ("Sq ft price", "$5", 5),
        ("Effort (man hours)", "120 min", 2),
    ],
)
def test_a_unit_of_two_words_is_one_unit(heading, typed, expected):
    assert capacity_of(heading, typed) == expected


@pytest.mark.parametrize(
    ("heading", "typed"),
    [("Size (fl oz)", "1 lb"), ("Size (fl oz)", "1 l"), ("Area (sq ft)", "5 m")],
)
def test_it_does_not_convert_as_its_last_word_would(heading, typed):
    with pytest.raises(InputError, match=r"fl oz|sq ft"):
        capacity_of(heading, typed)


def xlsx(*formats, heading="Weight"):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Item", "Value", heading])
    for number, number_format in enumerate(formats):
        book.active.append([f"i{number}", 5, 4000 - 1000 * number])
        book.active.cell(number + 2, 3).number_format = number_format
    book.save(content)
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize(
    ("formats", "heading", "typed", "expected"),
    [
        (['0.0," kg"'] * 2, "Weight", "5 kg", 5000),
        (['0.0," kg"'] * 2, "Weight (kg)", "5 kg", 5000),
        (['0.0," kg"'] * 2, "Weight", 5000, 5000),
        (['0.000,," t"'] * 2, "Weight", "5 kg", 5000),
        (['0.0," kg"', '0" g"'], "Weight", "5 kg", 5000),
        (['"$"0,"K"'] * 2, "Cost", "$5k", 5000),
        (["#,##0,"] * 2, "Cost ($000)", "$5k", 5000),
    ],
)
def test_a_format_that_divides(formats, heading, typed, expected):
    instance = read(xlsx(*formats, heading=heading), typed)
    assert (instance.weights.tolist(), instance.capacity) == ([[4000, 3000]], expected)


@pytest.mark.parametrize("number_format", ["0.0,", '0.0," lb"'])
def test_a_unit_that_could_be_of_what_is_shown_or_stored_is_refused(number_format):
    with pytest.raises(InputError, match="number format"):
        read(xlsx(number_format, number_format, heading="Weight (lb)"), "5 lb")


@pytest.mark.parametrize("sign", "₩₪₫₺₴฿₦")
@pytest.mark.parametrize("form", ['"{}"0', "0\\ {}", "[${}-412]0"])
def test_any_currency_sign_differs_from_dollars(sign, form):
    with pytest.raises(InputError, match=sign):
        read(xlsx(form.format(sign), '"$"0'), 5)


def test_a_heading_is_found_without_its_currency_sign():
    assert read(io.StringIO("Item,Cost ₩,Value\na,1,2\n"), {"Cost": 5}).capacity == 5


def test_parts_named_with_backslashes():
    content = io.BytesIO()
    with zipfile.ZipFile(xlsx('0" g"', '0" g"')) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(name.replace("/", "\\"), old.read(name))
    assert read(io.BytesIO(content.getvalue()), "5 kg").capacity == 5000


def ods(*weights, styles="", columns="", comment=""):
    """Each weight is what a cell stores, what it shows, and its other attributes."""

    def text(words):
        inside = f"{comment}<text:p>{words}</text:p>"
        return f'<table:table-cell office:value-type="string">{inside}</table:table-cell>'

    def number(stored, shown, more=""):
        start = f'<table:table-cell {more} office:value-type="float" office:value="{stored}">'
        return f"{start}{comment}<text:p>{shown}</text:p></table:table-cell>"

    rows = [text("Item") + text("Value") + text("Weight")]
    rows += (text("a") + number(5, 5) + number(*weight) for weight in weights)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    prefixes = "office", "table", "text", "style", "number"
    spaces = " ".join(f'xmlns:{each}="urn:oasis:{each}"' for each in prefixes)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}"
            "</office:automatic-styles><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{columns}{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("words", ["500 g", "#REF!", "in thousands"])
def test_a_comment_is_no_part_of_its_cell(words):
    comment = f"<office:annotation><text:p>{words}</text:p></office:annotation>"
    instance = read(ods((4, "4"), (3, "3 kg"), comment=comment), "5 kg")
    assert (instance.names, instance.weights.tolist()) == (("a", "a"), [[4, 3]])
    assert instance.capacity == 5


@pytest.mark.parametrize("is_of_column", [False, True])
def test_an_ods_format_that_divides(is_of_column):
    styles = (
        '<number:number-style style:name="N1"><number:number number:display-factor="1000"/>'
        '</number:number-style><style:style style:name="ce1" style:data-style-name="N1"/>'
    )
    columns = (
        '<table:table-column table:number-columns-repeated="2"/>'
        '<table:table-column table:default-cell-style-name="ce1"/>'
    )
    own = "" if is_of_column else 'table:style-name="ce1"'
    weights = (4000, "4.0 kg", own), (3000, "3.0 kg", own)
    book = ods(*weights, styles=styles, columns=columns if is_of_column else "")
    assert read(book, "5 kg").capacity == 5000


def test_two_currencies_in_an_ods():
    with pytest.raises(InputError, match="₩"):
        read(ods((4, "₩4"), (3, "$3")), 5)
