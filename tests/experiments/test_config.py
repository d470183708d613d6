import json
from pathlib import Path

import pytest
from support import printed, write

from edgeflow_cli.errors import InputError
from edgeflow_cli.experiments.config import built_in_names, load_config

FLOWS = "source,target,flow\na,b,3\nb,c,2\nc,a,4\nc,d,-1\nd,a,1\nx,y,5\n"


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_configs_are_named_after_their_dataset(name):
    assert load_config(name).dataset == name


def test_numbers_case_and_flags():
    path = write("c.yaml", "\ufeffDataset: Chicago\r\nlambda: 1e-3\r\nseed: 010\r\ntrials: 2\r\n")
    config = load_config(path, {"trials": 7, "ssl.methods": "FlowSSL, zerofill", "seed": None})
    assert (config.dataset, config.regularization, config.seed) == ("chicago", 0.001, 10)
    assert (config.trials, config.ssl.methods) == (7, ["flowssl", "zerofill"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lamda: 1", r"line 2: unknown key 'lamda'. Did you mean 'lambda'\? Choose from:.*solver"),
        ("ssl:\n  method: [x]", "line 3: unknown key 'ssl.method'.*methods, selections"),
        ("synthetic: {eps: 1}", "unknown key 'synthetic.eps'.*b, epsilon, basis"),
        ("ssl:\n  methods: [flowsl]", "line 3.*'flowsl'.*zerofill, linegraph, flowssl"),
        ("lambda: -1", "line 2: lambda cannot be '-1'"),
        ("lambda: nan", "finite"),
        ("trials: true", "trials cannot be 'true'"),
        ("ratios: [0.5, 20]", "ratios cannot be '20'"),
        ("ratios: {start: 0, stop: 1, step: 1e-30}", "rising range"),
        ("ssl: flowssl", "is a section"),
        ("dataset: anaheim", "line 2: 'dataset' is given twice"),
        ("file: x.csv", "not both"),
        ("seed: [1", "not valid YAML"),
        ("seed: " + "[" * 5000, "levels of nesting"),
        ("seed: &a [*a]", "levels of nesting"),
        ("a: &a [1]\nb: [" + "*a," * 200 + "]", "aliases"),
        (
            "a0: &a0 [1,1,1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(9)),
            "aliases expanded",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_config_names_itself(text, message):
    with pytest.raises(InputError, match=message):
        load_config(write("c.yaml", f"dataset: chicago\n{text}\n"))


def test_a_bad_flag_is_not_blamed_on_the_file(edgeflow):
    result = edgeflow("ssl", "--config", "chicago", "--methods", "x", status=2)
    assert result.stderr.startswith("Error: --methods:")


def test_own_file_from_no_labels_to_all(edgeflow):
    write("study/flows.csv", FLOWS)
    config = write("study/mine.yaml", "file: flows.csv\nratios: [0, 0.5, 1]\n")
    result = edgeflow("ssl", "--config", config, "--trials", 3)
    assert "rho is undefined" in result.stdout
    stored = Path("results/mine")
    assert (stored / "ssl.png").read_bytes().startswith(b"\x89PNG")
    document = json.loads((stored / "ssl.json").read_text())
    assert [entry["file"] for entry in document["inputs"]] == ["mine.yaml", "flows.csv"]
    again = edgeflow("ssl", "--config", config, "--trials", 3, "--out", "-")
    assert again.stdout == (stored / "ssl.csv").read_text()
    table = printed(again)
    assert len(table) == 3 * 3 * 3
    assert table.query("labeled == 0")["rho"].isna().all()
    assert (table.query("labeled == 6")["rho"] == 1).all()


def test_the_seed_changes_every_trial_but_the_authors(edgeflow):
    write("flows.csv", FLOWS)
    args = "ssl", "--config", write("c.yaml", "file: flows.csv"), "--trials", 3, "--out", "-"
    one, other = (printed(edgeflow(*args, "--seed", seed)) for seed in (1, 2))
    assert one.query("trial == 0").equals(other.query("trial == 0"))
    assert not one.equals(other)
