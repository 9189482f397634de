import io
import json

import pytest

from metaknap import InputError, read

CLEAN = "name,weight,value\nCafé,1200.5,30\nZoë,2500,45.25\ntent,800,20\n"
EXPECTED = ["Café", "Zoë", "tent"], [[1200.5, 2500, 800]], [30, 45.25, 20]


def table(content, capacity=100, **options):
    return read(
        io.BytesIO(content.encode() if isinstance(content, str) else content), capacity, **options
    )


def contents(instance):
    return list(instance.names), instance.weights.tolist(), instance.profits.tolist()


SAVED = {
    "clean": CLEAN,
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "a stray byte": CLEAN.replace("value", "value,né é é é").encode() + b"# \xe9\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("2500", '"2,500"'),
    "dots for thousands": "name;weight;value\nCafé;1.200,5;30\nZoë;2.500;45,25\ntent;800;20\n",
    "spaces for thousands": CLEAN.replace("1200", "1\u202f200").replace("2500", "2'500"),
    "currency": CLEAN.replace(",30", ",$30").replace(",45.25", ",$ 45.25").replace("800", "800 €"),
    "units in cells": "name,weight,value\nCafé,1200.5 kg,30\nZoë,2500kg,45.25\ntent,8e2 KG,20\n",
    "case and units": CLEAN.replace("name,weight,value", " Item Name ,WEIGHT (kg), Values [$]"),
    "price as weight": CLEAN.replace("weight,value", "price,profit"),
    "price as profit": CLEAN.replace("value", "price"),
    "french": CLEAN.replace("name,weight,value", "Actions,Coût,Bénéfice"),
    "titles": "My list, by weight\nBudget 2026\n\n,,\n" + CLEAN,
    "a row of units": CLEAN.replace("value\n", "value\n,(kg),€\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "extra columns": "id,name,weight class,weight,value,value/weight\n"
    "1,Café,a,1200.5,30,.02\n2,Zoë,b,2500,45.25,.01\n3,tent,c,800,20,.02\n",
    "totals": CLEAN + "Total:,4500.5,95.25\n",
    "rounded totals": CLEAN + "\nGrand total,4501,95\nAverage,1500,31.75\n",
    "totals without a label": CLEAN + ",4500.5,95.25\n",
    "totals of one column": CLEAN + "Sum,4500.5,\n",
    "rows under the totals": CLEAN + "Total,4500.5,95.25\nBudget,100,\nOver budget,4400.5,\n",
    "euros in cp1252": "name;w;v\nCafé;1.200,5 €;30\nZoë;2.500 €;45,25\ntent;800;20".encode(
        "cp1252"
    ),
    "json keyed by name": '{"items": {"Café": {"w": 1200.5, "v": 30}, '
    '"Zoë": {"w": 2500, "v": 45.25}, "tent": {"w": 800, "v": 20}}}',
    "a footnote": CLEAN + "\nExported on Monday\n",
    "json objects": json.dumps(
        [
            {"Name": n, "Weight": w, "Value": v}
            for n, w, v in zip(EXPECTED[0], *EXPECTED[1], EXPECTED[2], strict=True)
        ]
    ),
    "json lists": json.dumps(
        {"names": EXPECTED[0], "weights": EXPECTED[1][0], "profits": EXPECTED[2]}
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    assert contents(table(SAVED[way])) == EXPECTED


def test_other_code_pages():
    text = "название;вес;ценность\nпалатка большая;5;3\nспальный мешок;2;4\nкотелок и горелка;1;1\n"
    assert table(text.encode("cp1251")).names[1] == "спальный мешок"
    assert table(CLEAN.encode("cp850"), encoding="cp850").names[0] == "Café"


@pytest.mark.parametrize(
    ("content", "capacity"),
    [
        ("Capacity: 50\nweight,value\n1,2\n", 50),
        ("Budget,$50.5\ncost,value\n1,2\n", 50.5),
        ("Budget: 1,500.5\ncost,value\n1,2\n", 1500.5),
        ("Max weight 50 kg\nweight (kg),value\n1,2\n", 50),
        ('Budget 2026: 50\ncost,value\n1,2\n"$1,200",3\n', 50),
        ("weight,value,capacity\n1,2,50\n3,5,\n", 50),
        ("weight,value,,capacity,50\n1,2\n", 50),
        ("name,weight,value\na,1,2\nCapacity,50,\n", 50),
        ("name,cost,hours,value\na,1,2,3\nLimit,50,60,\n", (50, 60)),
        ('{"capacity": 50, "items": [{"weight": 1, "value": 2}]}', 50),
        ('{"capacity": [50, 60], "profits": [2], "weights": [[1], [2]]}', (50, 60)),
    ],
)
def test_the_capacity_is_found_in_the_file(content, capacity):
    instance = table(content, None)
    assert instance.capacity == capacity
    assert instance.weights[0, 0] == 1


def test_several_constraints_by_name():
    content = "Max hours: 7\nBudget: 9\nname,cost,hours,weight,value\na,1,2,3,4\n"
    assert table(content, {"hours": 5, "Cost": 6}).weights.tolist() == [[2], [1]]
    assert table(content, None, weight_column="hours").capacity == 7
    assert table(content, None, weight_column=["cost", "hours"]).capacities == (9, 7)


def test_items_that_only_look_like_something_else_are_kept():
    content = "name,weight,value\na,10,1\na,20,2\nBudget,5,1\nTotal Recall,30,3\n"
    assert table(content).names == ("a", "a", "Budget", "Total Recall")
    assert table("name,weight,value\na,1,1\nb,2,2\nc,3,3\n").n_items == 3


@pytest.mark.parametrize(
    ("content", "message", "options", "weights"),
    [
        (
            "5,4\n6,7\n",
            "no header.*profit_column=1, weight",
            {"profit_column": 1, "weight_column": "2"},
            [4, 7],
        ),
        (
            "a,b\n5,4\n",
            "'a', 'b' looks like the profit",
            {"profit_column": "A", "weight_column": "b"},
            [4],
        ),
        (
            "cost,weight,value\n1,2,3\n",
            "'cost'.* and 'weight'.*`weight_column`",
            {"weight_column": "cost"},
            [1],
        ),
        ("weight,weight,value\n1,2,3\n", "column 1.*column 2", {"weight_column": 2}, [2]),
        (
            'weight,value\n"1,234",5\n',
            "row 2.*could be 1234 or 1.234.*decimal='.'",
            {"decimal": "."},
            [1234],
        ),
        ("weight;value\n1.234;5\n", "decimal=", {"decimal": ","}, [1234]),
        (
            "weight,value\n200,5%\n",
            "row 2.*'5%'.*profit_percent=True",
            {"profit_percent": True},
            [200],
        ),
        (
            "weight,value\n1,1\n2,2\n3,3\n",
            "row 4 is the sum.*totals_row=True",
            {"totals_row": True},
            [1, 2],
        ),
        (
            "name,weight,value\na,9,9\nTotal,2,3\n",
            "totals_row=False",
            {"totals_row": False},
            [9, 2],
        ),
        (
            "name,weight,value\na,1,2\nSubtotal,1,2\nb,4,4\n",
            "row 3.*subtotal",
            {"skip_invalid": True},
            [1, 4],
        ),
        (
            "name,weight,value\na,1,234,5\nb,2,3\n",
            "row 2: it has 4 cells",
            {"skip_invalid": True},
            [2],
        ),
        (
            "weight,value\n1,1\n,2\n-3,3\nx,4\n",
            "row 3, column 'weight': the weight is empty; 2 more rows.*skip_invalid=True",
            {"skip_invalid": True},
            [1],
        ),
    ],
)
def test_doubt_names_the_option_that_settles_it(content, message, options, weights):
    with pytest.raises(InputError, match=message):
        table(content)
    assert table(content, **options).weights.tolist() == [weights]


def test_named_subtotals_are_not_packed():
    content = (
        "item,value,cost\nA,10,100\nB,7,50\nKitchen total,17,150\nC,6,200\nColgate Total,5,9\n"
    )
    content += "Garden total,11,209\nGrand total,28,359\n"
    with pytest.raises(InputError, match=r"row 4: it looks like a subtotal.*1 more row"):
        table(content)
    assert table(content, skip_invalid=True).names == ("A", "B", "C", "Colgate Total")


def test_a_percent_sign_in_the_header_is_a_doubt_too():
    content = "cost,Return (%)\n200,5\n"
    with pytest.raises(InputError, match="profit_percent=True"):
        table(content)
    assert [table(content, profit_percent=flag).profits[0] for flag in (True, False)] == [10, 5]


def test_a_typed_capacity_follows_the_table():
    content = "cost;value\n1.200,50;1\n"
    with pytest.raises(InputError, match=r"could be 1\.500 or 1500"):
        table(content, "1.500")
    assert (
        table(content, "1.500", decimal=",").capacity == table(content, "1500 €").capacity == 1500
    )
    assert table(content, "1.5", decimal=",").capacity == table(content, "1,5").capacity == 1.5


def test_percentages_are_exact():
    assert table("price,profit\n10.01,12.25\n", profit_percent=True).profits.tolist() == [1.226225]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("weight,value\n5 kg,1\n300 ml,2\n", "row 3.*one unit"),
        ("weight,value\n$5,1\n€3,2\n", "one unit"),
        ("Capacity: 5 days\ntime (h),value\n1,2\n", "capacity is in 'd'"),
        ("weight,value,capacity\n1,2,5\n3,5,6\n", "both 5 .* and 6"),
        ("weight,value\n1,2\n", "no capacity can be read from it; give it with `capacity`"),
        (
            "Budget: $50\nhours,value\n1,2\n",
            "'Budget' of '.50' in row 1 may be a limit",
        ),
        ("Budget: $50\ncost ($000),value\n1,2\n", "has no scale.* in thousands"),
        ("Budget,50\nRemaining budget,30\ncost,value\n1,2\n", "both 50 .* and 30"),
        ("Capacity: 9\nweight,value,unit\n2,1,kg\n400,2,g\n", "holds both 'g' and 'kg'"),
        ('name,weight,value\na,1,2\n"b,3,4\nc,5,6\n', "row 3: a quotation mark is never closed"),
        ("name,weight,value\na,1,2\nb,3", "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        ('[{"weight": 1, "value": 2}, {"wei', "not valid JSON"),
        ('[{"weight": 1, "weight": 3, "value": 2}]', "'weight' twice"),
        ('{"weights": [1, 2], "values": [2]}', "2 values but 'values' has 1"),
        ("[" * 100_000, "deeper than the limit of 64"),
        ("a\n" * 10_001_000, "past the limit"),
        (b"\x89PNG\r\n" + bytes(range(256)) + bytes(99), "no format .* a picture"),
        ("", "empty"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_cannot_be_right_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        table(content, None, skip_invalid=True)
