"""Histories as people have them: each is read rightly, or refused with its place."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pandas
import pytest

import envyfree
from envyfree import InputError

SACCT = (
    "JobID|JobIDRaw|Account|Partition|Submit|Eligible|Start|End|State|ReqTRES|AllocTRES|Suspended\n"
)


@pytest.fixture
def replayed(write):
    def run(content, supply="gpu=1", name="history", **settings):
        found = envyfree.replay(write(name, content), supply=supply, **settings)
        return found.runs["no quotas"] | found.to_dict()

    return run


def two_jobs(first, second, duration="3600", separator=","):
    """If the second comes half an hour after the first, it waits as long."""
    rows = [
        ("team", "submit", "duration", "gpu"),
        ("a", first, duration, "1"),
        ("b", second, duration, "1"),
    ]
    return "".join(separator.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("1774049400", "1774051200.0"),
        ("2026-03-20T23:30:00", "2026-03-21"),
        ("2026-03-20 23:30:00.000000001Z", "2026-03-21T01:00:00+01:00"),
        ("2026-03-20 18:30 -0500", "2026/3/21 1:00 CET"),
        ("20.03.2026 23:30", "21.3.2026 0:00"),
        ("3/20/26 11:30 PM", "3/21/26 12:00 AM"),
        ("Fri Mar 20 23:30:00 2026", "21 March 2026, 00:00"),
        ("20-Mar-2026 23:30:00 UTC", "Sat, 21 Mar 2026 00:00:00 GMT"),
        ("20260320233000", "20260321T000000Z"),
    ],
)
def test_times(replayed, first, second):
    found = replayed(two_jobs(first, second))
    assert (found["start"], found["teams"]["b"]["mean_wait"]) == (1774049400, 1800)


@pytest.mark.parametrize(
    "duration",
    ["3600", "3.6e3", "01:00:00", "0-01:00:00", "0 days 01:00:00", "1h", "60 min", "0.5h30m"],
)
def test_lengths(replayed, duration):
    assert replayed(two_jobs(0, 1800, duration))["teams"]["b"]["mean_wait"] == 1800


def test_another_column_settles_the_order_of_day_and_month(replayed):
    text = "team,submit,start,end,gpu\na,03/04/2026,03/04/2026,{}/2026,1\n"
    days = [
        (own["end"] - own["start"]) / 86400
        for own in map(replayed, map(text.format, ["13/04", "03/13"]))
    ]
    assert days == [10, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            two_jobs("03/04/2026", "05/04/2026"),
            'row 2, submit: "03/04/2026" may have its day or its',
        ),
        (two_jobs("13/04/2026", "04/14/2026"), 'row 3, submit: "04/14/2026" has its month first'),
        (two_jobs("2026-02-30", "2026-03-01"), 'row 2, submit: "2026-02-30" is no date'),
        (two_jobs("2026-03-01", "17"), 'row 3, submit: "17" is a number among dates'),
        (two_jobs("Ystday 14:02", "0"), "row 2, submit: .* is not a time with a day"),
        (two_jobs("1774049400000", "0"), "milliseconds"),
        (two_jobs("", "0"), 'row 2, submit: "" is no time'),
        (two_jobs(0, 0, "-5"), "row 2, duration"),
        (two_jobs(0, 0, "01:30"), "row 2, duration"),
        (two_jobs(0, 0, "1,500"), "ambiguous"),
        (two_jobs(0, 0, "1.500", ";"), "ambiguous"),
        ("team,submit,duration,gpu\na,0,1,1\nb,0,1\n", "row 3: this row does not have the 4 cells"),
        ("team,submit,duration,gpu\na,0,1,two\n", "row 2, gpu"),
        ("team,submit,duration,gpu\n,0,1,1\n", "row 2, team"),
        ('team,submit,duration,gpu\n"a,0,1,1\n', "close its quote"),
        ("team,submit,start,end,gpu\na,0,9,8,1\n", "before the job started"),
        ("team,submit,gpu\na,0,1\n", "add a column duration"),
        ("team,submit,duration,cpu\na,0,1,1\n", "no column has a resource with a capacity"),
        ("team,submit,duration,gpu,GPUs\na,0,1,1,1\n", "both give gpu"),
        ("team,submit,duration,gpu\n", "there are no jobs"),
        ("team,pool,submit,duration,gpu\na,x,0,1,1\na,y,0,1,1\n", 'unknown pool "x"'),
        (SACCT + "1|1|a|p|Ystday 14:02|0|0|1|COMPLETED|gres/gpu=1||\n", "SLURM_TIME_FORMAT"),
        ('{"status":"error","errorType":"bad_data","error":"exceeded 11,000 points"}', "11,000"),
        ('{"status":"success","data":{"result":[{"metric":{},"value":[1,"1"]}]}}', "instant query"),
        ('[{"metric":{"namespace":"a"},"values":[[1,"NaN"]]}]', "is no amount"),
        ('[{"metric":{"namespace":"a"},"values":[[1,"1"],[2', "not a whole reply"),
        ("team,submit,duration,gpu\nml,0,1,1\nML,0,1,1\n", 'row 3, team: "ML" stands beside "ml"'),
        ("team,submit,duration,gpu\na,0,1,1\nb,0,1,1\nTotal,0,2,2\n", "row 4.*a row of sums"),
        ("team,submit,duration,gpu\n" + "a,0,1,1\n" * 12 + "alle,0,12,12\n", "a row of sums"),
        ("team,submit,duration,gpu\na,46328.375,1,1\n", "a spreadsheet's number for a date"),
    ],
    ids=range(30),
)
def test_what_is_refused(replayed, text, message):
    with pytest.raises(InputError, match=message):
        replayed(text)


def test_a_table_as_a_spreadsheet_saves_it(replayed):
    text = (
        "Jobs of März;;;;\r\n\r\nNamespace;Submitted (UTC);Duration (h);GPUs;Memory (GiB)\r\n"
        "größe;20.03.2026 10:00;1,5;0,5;16\r\nb;20.03.2026 10:00;1;1;512 MiB\r\n;;;;\r\n"
    )
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        found = replayed(text.encode(encoding), "nvidia.com/gpu=1,memory=64Gi")
        assert set(found["teams"]) == {"größe", "b"}
        assert found["waited"] == {"nvidia.com/gpu": 1.5, "memory": 1.5 * 2**29}


def test_a_spreadsheets_days_count_once_the_title_says_so(replayed):
    text = "team,submit (days),duration (h),gpu\na,46328.25,7,1\nb,46328.5,1,1\n"
    assert replayed(text)["mean_wait"] == 1800


def test_memory_with_no_unit_is_refused(replayed):
    with pytest.raises(InputError, match="would be bytes"):
        replayed("team,submit,duration,memory\na,0,1,16\n", "memory=64Gi")


def test_a_workbook_and_a_frame(replayed):
    noon, hour = datetime.datetime(2026, 3, 4, 12), datetime.timedelta(hours=1)
    rows = [
        ["team", "submit", "duration", "gpu"],
        ["a", noon, hour, 1],
        ["b", noon + hour / 2, hour, 1],
    ]
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["Last month"], [], *rows):
        book.active.append(row)
    book.save(data)
    assert replayed(data.getvalue(), name="jobs.xlsx")["mean_wait"] == 900
    frame = pandas.DataFrame(rows[1:], columns=rows[0]).set_index("team")
    assert envyfree.replay(frame, supply={"gpu": 1}).runs["no quotas"]["mean_wait"] == 900


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("jobs.csv", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(replayed, pack):
    packed = pack(two_jobs(0, 1800).encode())
    assert replayed(packed)["mean_wait"] == 900
    with pytest.raises(InputError, match="cannot be unpacked"):
        replayed(packed[:-12])


def test_a_compressed_bomb_is_refused(replayed):
    member = gzip.compress(b"a,0,1,1\n" * (1 << 20))
    with pytest.raises(InputError, match="unpacks to over 250 times its size"):
        replayed(gzip.compress(b"team,submit,duration,gpu\n") + member * 500)


def test_each_of_slurms_jobs_counts_once(replayed, write):
    rows = [
        "1|1|a|p|0|10|10|40|REQUEUED|{0}|{0}|00:00:00",
        "1|1|a|p|40|50|50|170|COMPLETED|{0}|{0}|00:00:20",
        "1.batch|1.batch|a||50|50|50|170|COMPLETED||{0}|00:00:00",
        "2_1|3|b|p|20|20|20|30|FAILED|{0}|{0}|00:00:00",
        "2_[2-9]|2|b|p|20|20|Unknown|Unknown|PENDING|{0}||00:00:00",
        "4|4|b|p|20|20|None|25|CANCELLED by 0|{0}||00:00:00",
        "5|5|b|p|20|20|20|99|REVOKED|{0}|{0}|00:00:00",
        "6|6|c|p|160|160|160|Unknown|RUNNING|{0}|{0}|00:00:00",
        "3|3|c|p|165|165|165|166|COMPLETED|{0}|{0}|00:00:00",
    ]
    text = SACCT + "\n".join(rows).format("cpu=1,gres/gpu=1")
    # Job 1 runs from 10 for 30 s and then for 100 s, and job 6 until the history ends at 170.
    waits = {team: (own["jobs"], own["mean_wait"]) for team, own in replayed(text)["teams"].items()}
    assert waits == {"a": (1, 0), "b": (1, 20), "c": (2, 2.5)}
    overlapping = [write("first", text), write("second", SACCT + rows[3].format("gres/gpu=1"))]
    assert envyfree.replay(overlapping, supply="gpu=1").runs["no quotas"]["jobs"] == 4


def test_the_standard_workload_format(replayed):
    line = "{} {} -1 {} {} -1 -1 {} -1 -1 {} 7 {} -1 -1 -1 -1 -1\n".format
    text = (
        "; Version: 2.2\n; MaxProcs: 4\n" + line(1, 0, 10, 4, 1, 1, 3) + line(1, 0, 5, 4, 1, 2, 3)
    )
    found = replayed(text + line(2, 1, 5, -1, 2, 1, -1) + line(3, 2, -1, 1, 1, 5, 3), None)
    assert {team: own["waited"]["cpu"] * 3600 for team, own in found["teams"].items()} == {
        "3": 0,
        "user-7": pytest.approx(18),
    }


def test_the_forms_of_prometheus_agree(write):
    labels = [
        {"namespace": "a", "resource": "nvidia_com_gpu", "phase": p} for p in ("Running", "Pending")
    ]
    points = [[600 * step, "3"] for step in range(6)]
    result = [{"metric": own, "values": points} for own in labels]
    printed = "".join(
        "{" + ", ".join(f'{k}="{v}"' for k, v in own.items()) + "} =>\n"
        + "".join(f"{value} @[{time}]\n" for time, value in points)
        for own in labels
    )  # fmt: skip
    halves = [
        json.dumps([{"metric": m, "values": part} for m in labels])
        for part in (points[:4], points[2:])
    ]
    whole = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})
    table = write("q.csv", "team,nvidia.com/gpu\na,4\n")
    for texts in ([whole], [json.dumps(result)], [printed], halves):
        files = [write(f"{number}.txt", text) for number, text in enumerate(texts)]
        run = envyfree.replay(files, table, supply="nvidia.com/gpu=8").runs[str(table)]
        assert (run["time_above"], run["above"]) == (3600, {"nvidia.com/gpu": 2})
