"""Text pasted from a web page or a chat is read right, or gets a message that names the cause."""

import re

import pytest

from envyfree import InputError, Instance, load, plan, save

POLICY = "weights:\n  vision: 2\n  speech: 0.5\nmax_cut: 20%\n"


@pytest.mark.parametrize("space", ["\xa0", "\u3000", "\u200b"])
@pytest.mark.parametrize("name", ["dump.yaml", "teams.yaml", "policy"])
def test_an_odd_space_is_named_wherever_it_matters(root, write, name, space):
    def quotas(text):
        path, dump = write("a.yaml", text), root / "examples/dump.yaml"
        return (plan(dump, path) if name == "policy" else plan(path)).quotas

    clean = POLICY if name == "policy" else (root / "examples" / name).read_text()
    expected = quotas(clean)
    for at in (at for at, letter in enumerate(clean) if letter == " "):
        try:
            outcome = quotas(f"{clean[:at]}{space}{clean[at + 1 :]}")
        except InputError as error:
            outcome = str(error)
        line = clean.count("\n", 0, at) + 1
        named = f"Line {line} has the" in outcome or ascii(space)[1:-1] in outcome
        assert outcome == expected or named, at


@pytest.mark.parametrize("mark", ["\u200e", "\u200f", "\ufeff", "\xad", "\u202c"])
def test_an_invisible_mark_hides_no_key_of_a_dump(root, write, mark):
    clean = (root / "examples/dump.yaml").read_text()
    marked = plan(write("dump.yaml", re.sub(r"(?<=[ {])(?=\w+:)", mark, clean)))
    assert marked.lost == {"vision": 2}
    assert marked.quotas == plan(root / "examples/dump.yaml").quotas


@pytest.mark.parametrize("name", ["\xa0a", "R\xa0&\xa0D", "a:\xa0b"])
def test_a_name_with_a_no_break_space_is_saved_whole(tmp_path, name):
    instance = Instance.from_arrays([4], [[1]], agents=[name])
    save(instance, tmp_path / "a.yaml")
    assert load(tmp_path / "a.yaml").agents == (name,)


def test_a_no_break_space_within_a_name_or_a_note_is_text(root, write):
    typed = "supply: {cpu: 4}\nagents: {R\xa0D: {demand: {cpu: 1}}}"
    assert load(write("a.yaml", typed)).agents == ("R\xa0D",)
    dump = root / "examples/dump.yaml"
    noted = dump.read_text().replace("{name: cpu-1,", "{name: cpu-1, annotations: {a: b:\xa0c},")
    assert "\xa0" in noted
    assert plan(write("dump.yaml", noted)).quotas == plan(dump).quotas


@pytest.mark.parametrize(
    ("wrapped", "cause"),
    [("```\n{}```\n", "line 1: .* remove any line of ```"), ("// a copy\n{}", '"// a copy.*stray')],
)
def test_lines_around_a_pasted_dump_are_named(root, write, wrapped, cause):
    text = wrapped.format((root / "examples/dump.json").read_text())
    with pytest.raises(InputError, match=cause):
        plan(write("dump.json", text))


def test_quotas_of_which_only_the_header_was_copied_get_a_notice(root, cli, write):
    ran = cli("check", root / "examples/teams.csv", write("q.csv", "Team,CPU,GPU\n"), "--partial")
    assert "run 0 tasks" in ran.out
    assert "q.csv holds no quota" in ran.err
