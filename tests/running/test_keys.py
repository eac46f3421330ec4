import io

import pytest

from rtlola_dp.errors import TraceError, UsageError
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.keys import add_keys


def keyed(text, key=(1, 2), **more):
    return b"".join(add_keys(io.BytesIO(text.encode()), key=key, **more)).decode()


def test_the_key_rides_on_the_first_event():
    assert keyed('a,time\n"x,""y""",0.50\n#,1\n') == 'a,time,dp_key_0,dp_key_1\n"x,""y""",0.50,1,2\n#,1,#,#\n'


def test_each_call_draws_a_new_key_of_full_width():
    words = [int(word) for _ in range(20) for word in keyed("time\n0\n", None).splitlines()[1].split(",")[1:]]
    assert len(set(words)) == 40
    assert 2**62 < max(words[::2]) < 2**64
    assert 2**62 < max(words[1::2]) < 2**64


def test_a_spreadsheet_becomes_what_rtlola_cli_reads():
    saved = "\ufeffExport\r\n\r\nTime;a;b;\r\n31.01.2024 14:30;1,5;TRUE;\r\n;;;\r\n31.01.2024 14:31;;x,y;\r\n"
    assert keyed(saved).splitlines() == [
        "Time,a,b,dp_key_0,dp_key_1",
        "2024-01-31T14:30:00Z,1.5,true,1,2",
        '2024-01-31T14:31:00Z,#,"x,y",#,#',
    ]


def test_a_specification_gives_names_and_types():
    spec = "input n: Int64\ninput word: String\ninput ok: Bool"
    assert keyed("time,N,unused,Word,OK\n0,3.0,x,TRUE,yes\n", spec=spec).splitlines() == [
        "time,n,word,ok,dp_key_0,dp_key_1",
        "0,3,TRUE,true,1,2",
    ]
    with pytest.raises(TraceError, match="not of type Int64"):
        keyed("time,n,word,ok\n0,x,x,true\n", spec=spec)


def test_a_named_time_column_is_the_one_that_rtlola_cli_takes():
    assert keyed("ts,at\n9,1\n", dialect=Dialect(time_column="at")) == "time,ts,dp_key_0,dp_key_1\n1,9,1,2\n"


def test_offsets_may_shrink_and_other_times_are_sorted():
    assert keyed("time\n2\n1\n", dialect=Dialect(time_format="offset")).endswith("2,1,2\n1,#,#\n")
    assert keyed("time\n2\n1\n").endswith("\n1,1,2\n2,#,#\n")


def test_an_online_trace_needs_no_times():
    assert keyed("a;b\n1;2,5\n", online=True) == "a,b,dp_key_0,dp_key_1\n1,2.5,1,2\n"


def test_rows_before_a_bad_one_are_written():
    pieces = []
    with pytest.raises(TraceError):
        pieces.extend(add_keys(io.BytesIO(b"time,a\n1,5\n2\n"), key=(1, 2)))
    assert b"".join(pieces).endswith(b"\n1,5,1,2\n")


def test_refusals():
    with pytest.raises(TraceError, match="already has keys"):
        keyed(keyed("time\n0\n"))
    with pytest.raises(UsageError):
        keyed("time\n0\n", (1, 2**64))


@pytest.mark.parametrize("remark", ["", "Mon", "2024-01-01"])
def test_a_column_date_has_no_say_beside_a_whole_time(remark):
    trace = f"date,time\n{remark},2024-01-01 10:00\n7,2024-01-02\n"
    assert keyed(trace).splitlines()[-1] == "7,2024-01-02T00:00:00Z,#,#"


def test_a_title_with_a_date_is_no_header_above_a_name_with_digits():
    trace = "Date,2024-01-31\n24h,time,x,y\n1,2,3,4\n"
    assert keyed(trace, dialect=Dialect(time_column="time")) == "24h,time,x,y,dp_key_0,dp_key_1\n1,2,3,4,1,2\n"
