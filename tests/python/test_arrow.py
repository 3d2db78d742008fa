"""What comes through the Arrow C interface reaches the engine as the same data does by pandas."""

import datetime as dt
import sys
import uuid
from decimal import Decimal

import hfhr
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
from hfhr import HFHRClassifier, HFHRRegressor, _columns
from processes import python

BRIEF = {"hidden": 0, "warmup": 100, "steps": 20, "chains": 4, "n_jobs": 1}
CODES = np.random.default_rng(1).integers(0, 4, 60)
Y = np.array([10, 30, 20, 15])[CODES] + np.random.default_rng(1).normal(0, 0.2, 60)
WORDS = ["é", "twelve bytes", "more than twelve bytes"]
TIMES = [dt.datetime(1969, 5, 1, 3), dt.datetime(2021, 7, 9, 12, 30), dt.datetime(2024, 1, 2)]
CLOCKS = [dt.time(1, 30), dt.time(12), dt.time(23, 59, 59)]
SPANS = [dt.timedelta(seconds=seconds) for seconds in (-5, 90, 86400)]
DECIMALS = [Decimal("-2.56"), Decimal("0.05"), Decimal("1200.00")]
pytestmark = pytest.mark.filterwarnings("ignore")


class Stream:
    """It has the interface, and nothing else."""

    def __init__(self, source):
        self.source = source

    def __arrow_c_stream__(self, requested_schema=None):
        return self.source.__arrow_c_stream__(requested_schema)


def fit(X, y=Y, **options):
    return HFHRRegressor(**BRIEF, **options).fit(X, y)


def cells(values):
    return [[*values, None][code] for code in CODES]


def in_pieces(column):
    """Each starts inside its buffers, and not at a byte of the bitmap."""
    padded = pa.concat_arrays([column[:3], column])
    return pa.table({"c": pa.chunked_array([padded[3:14], padded[14:14], padded[14:]])})


def expect_alike(X, reference):
    model, expected = fit(X), fit(reference)
    assert model.notices_ == expected.notices_
    assert len(set(expected.predict(reference))) == 4
    assert np.array_equal(model.predict(X), expected.predict(reference))
    assert np.array_equal(expected.predict(X), expected.predict(reference))


@pytest.mark.parametrize(
    ("kind", "values", "dtype"),
    [
        *((kind, [-100, 3, 70], float) for kind in ("int8", "int16", "int32", "int64")),
        *((kind, [200, 3, 70], float) for kind in ("uint8", "uint16", "uint32", "uint64")),
        *((kind, [-1.5, 0.1, 7.0], float) for kind in ("float16", "float32", "float64")),
        *((kind, WORDS, object) for kind in ("string", "large_string", "string_view", "binary")),
        *((pa.timestamp(unit), TIMES, "M8[us]") for unit in ("s", "ms", "us", "ns")),
        *((kind, [time.date() for time in TIMES], "M8[s]") for kind in ("date32", "date64")),
        *((f"time{kind}", CLOCKS, object) for kind in ("32[s]", "32[ms]", "64[us]", "64[ns]")),
        *((pa.duration(unit), SPANS, "m8[us]") for unit in ("s", "ns")),
        *((kind(8, 2), DECIMALS, object) for kind in (pa.decimal32, pa.decimal128, pa.decimal256)),
        (pa.uuid(), [uuid.UUID(int=7**40 * i) for i in (1, 2, 3)], object),
    ],
    ids=str,
)
def test_each_type_is_read_as_from_pandas(kind, values, dtype):
    stored = [value.bytes for value in values] if kind == pa.uuid() else values
    reference = pd.DataFrame({"c": pd.Series(cells(values), dtype=dtype)})
    expect_alike(Stream(in_pieces(pa.array(cells(stored), kind))), reference)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "-03:30", "UTC"])
def test_a_zone_is_kept(zone):
    table = pa.table({"c": pa.array(cells(TIMES), pa.timestamp("us", zone))})
    plain = pd.DataFrame({"c": TIMES})
    assert np.array_equal(fit(table).predict(plain), fit(table.to_pandas()).predict(plain))


@pytest.mark.parametrize("values", [WORDS, [5, 1, 9], [2**60, 2**60 + 1, 9]])
@pytest.mark.parametrize("nulls", ["mask", "encode"])
def test_each_piece_may_have_its_own_dictionary(values, nulls):
    pieces = [pa.array(cells(values)[i : i + 20]).dictionary_encode(nulls) for i in (0, 20, 40)]
    reference = pd.DataFrame({"c": pd.Categorical(cells(values))})
    expect_alike(pa.table({"c": pa.chunked_array(pieces)}), reference)


@pytest.mark.parametrize(
    ("kind", "values", "dtype"),
    [
        (pl.Int128, [-(2**70), 3, 2**70], object),
        (pl.Enum([*WORDS, "unused"]), WORDS, "category"),
        (pl.Categorical, WORDS, "category"),
        (pl.Object, WORDS, object),
    ],
)
def test_the_types_of_polars(kind, values, dtype):
    X = pl.DataFrame({"c": pl.Series(cells(values), dtype=kind)})
    expect_alike(X.lazy(), pd.DataFrame({"c": pd.Series(cells(values), dtype=dtype)}))


def test_pandas_may_hold_arrows_types():
    column = pd.arrays.ArrowExtensionArray(pa.array(cells(WORDS), pa.string_view()))
    expect_alike(pd.DataFrame({"c": column}), pd.DataFrame({"c": cells(WORDS)}))


def test_a_slice_of_structures_has_its_own_offset_and_gaps():
    inner = pa.array([0, *CODES])
    rows = pa.StructArray.from_arrays([inner], ["c"], mask=pa.array([False, *(CODES == 3)]))
    expect_alike(Stream(pa.chunked_array([rows[1:]])), pd.DataFrame({"c": cells([0, 1, 2])}))


def test_booleans_and_empty_columns():
    X = pa.table({"a": (CODES > 1).tolist(), "b": cells([True, False, False]), "c": [None] * 60})
    expect_alike(X, X.to_pandas())


def test_the_index_of_pandas_is_no_input():
    frame = pd.DataFrame({"c": CODES}, index=Y)
    assert list(fit(pa.Table.from_pandas(frame)).feature_names_in_) == ["c"]


@pytest.mark.parametrize(
    "odd",
    [
        pa.array([[1, 2]] * 60),
        pa.array([{"a": 1}] * 60),
        pa.array([b"\xff"] * 60),
        pa.array(pd.period_range("2020-01", periods=60, freq="M")),
    ],
)
def test_a_column_that_cannot_be_read_is_refused_unless_it_is_left_out(odd):
    X = pa.table({"c": CODES, "odd": odd})
    with pytest.raises(ValueError, match="'odd' are not numbers.* drop"):
        fit(X)
    model = fit(X, drop="odd")
    assert np.array_equal(model.predict(X), fit(CODES[:, None]).predict(CODES[:, None]))
    with pytest.raises(ValueError, match="'c' are not numbers"):
        model.predict(pa.table({"c": odd, "odd": odd}))


def test_a_stream_is_read_once_and_its_failure_is_passed_on():
    table = pa.table({"c": CODES})
    reader = table.to_reader(max_chunksize=7)
    labels = np.array(["low", "high"])[CODES // 2]
    model = HFHRClassifier(**BRIEF).fit(reader, Stream(pa.table({"y": labels}).to_reader()))
    assert list(model.predict(table)) == list(labels)
    with pytest.raises(ValueError, match="only once"):
        model.predict(reader)

    def batches():
        yield from table.to_batches()
        raise OSError("the disk is gone")

    with pytest.raises(ValueError, match="the disk is gone"):
        fit(pa.RecordBatchReader.from_batches(table.schema, batches()))
    with pytest.raises(ValueError, match="single column"):
        fit(table["c"])


def test_columns_in_another_order_are_refused_or_found_by_name():
    X = pl.DataFrame({"a": CODES, "b": Y})
    model = fit(X)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(X.select("b", "a"))
    model.save("model.nc")
    assert np.array_equal(hfhr.load("model.nc").predict(X.select("b", "a")), model.predict(X))


def test_python_does_no_more_work_for_more_rows():
    def calls_for(rows):
        numbers = np.arange(rows)
        X = pl.DataFrame({"i": numbers, "big": numbers + 2**60, "f": numbers / 3}).with_columns(
            text=pl.format("w{}", "i"),
            flag=pl.col("i") > 9,
            clock=(pl.col("i") * 1000).cast(pl.Time),
        )
        model, events = fit(X[:60], drop=["big", "text", "clock"]), []
        sys.setprofile(lambda *_: events.append(1))
        try:
            model._table_of(_columns.as_table(X))
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls_for(5000) < calls_for(100) + 1000


def test_it_needs_no_pandas():
    python(f"""
import sys
class NoPandas:
    def find_spec(self, name, *rest):
        if name == "pandas": raise ModuleNotFoundError("No module named 'pandas'")
sys.meta_path.insert(0, NoPandas())
import hfhr, pyarrow as pa
X = pa.table({{"a": range(20), "b": ["u", "v"] * 10}})
assert hfhr.HFHRRegressor(**{BRIEF}).fit(X, X["a"]).score(X, range(20)) > 0.9
""")


def test_a_boolean_target_stays_boolean():
    model = HFHRClassifier(**BRIEF).fit(pa.table({"c": CODES}), Stream(pa.table({"y": Y > 17})))
    assert model.classes_.dtype == bool


def test_an_interval_is_a_duration():
    spans = [(0, 0, -5 * 10**9), (0, 0, 90 * 10**9), (0, 1, 0)]
    column = pa.array(cells(spans), pa.month_day_nano_interval())
    expect_alike(pa.table({"c": column}), pd.DataFrame({"c": cells(SPANS)}))


def test_the_last_time_there_is_can_be_read_and_an_infinite_one_is_missing():
    def times(last):
        counts = [[0, 10**15, 253_402_300_799 * 10**6, last][code] for code in CODES]
        return pa.table({"c": pa.array(counts, pa.timestamp("us", "Europe/Berlin"))})

    expect_alike(times(2**63 - 1), times(None))


def test_a_dataset_is_a_table_and_a_named_index_is_not_dropped_in_silence():
    frame = pd.DataFrame({"c": CODES})
    expect_alike(pyarrow.dataset.dataset(pa.table(frame)), frame)
    with pytest.warns(hfhr.NoticeWarning, match="age"):
        fit(pa.table(frame.assign(age=Y).set_index("age")))
    with pytest.warns(hfhr.NoticeWarning, match="two orders"):
        fit(frame.sort_values("c"), pd.Series(Y))
