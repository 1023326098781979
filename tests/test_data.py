import json

from build_data import instances


def test_the_built_instances_are_those_with_known_answers(shared):
    built = dict(instances(shared("traces")))
    known = {p.stem: json.loads(p.read_text()) for p in shared("instances").glob("*.json")}
    # The tasks of the two teams-*-running instances arrived in an order that is not on record.
    rebuilt = [name for name in known if not name.endswith("-running")]
    assert len(rebuilt) >= 18
    assert [name for name in rebuilt if built[name] != known[name]] == []
