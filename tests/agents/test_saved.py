import json
import shutil
import subprocess
import sys

import pytest
import torch
from support.cases import FIXTURES
from support.scenarios import rates, town

from bss_gym import evaluate
from bss_gym.agents import Agent
from bss_gym.agents.saved import load_agent
from bss_gym.errors import InputError, UnfitTaskError

SAVED = FIXTURES / "agent_v1"


@pytest.mark.parametrize("kind", ["pointer", "maskable_ppo", "dqn", "station_ppo", "dual_dqn"])
def test_an_agent_saved_in_the_first_format_scores_as_it_did(kind):
    (training,) = load_agent(SAVED / kind, "path").training
    days = training["settings"]["validation_days"]
    result = evaluate(town(rates()), Agent(SAVED / kind), episodes=days, split="validation")
    assert result.failures == training["validation_failures"]


def test_an_agent_that_does_not_fit_the_task_is_refused():
    with pytest.raises(UnfitTaskError, match=r"fits 3 stations and 2 trucks .* has 30 stations"):
        evaluate("gt1_30", Agent(SAVED / "dqn"), episodes=1)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAVED / "pointer", tmp_path / "agent")


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"version": 2}, "upgrade bss-gym"),
        ({"format": "bss-gym run"}, "not a bss-gym agent"),
        ({"kind": "sac"}, "choose from: pointer"),
        ({"network": None}, "'network' is missing"),
        ({"network": {"features": 0, "width": 4}}, "features 0"),
        ({"network": {"features": 1, "width": 10**9}}, "width in"),
        ({"network": {"features": 1, "width": 8}}, "is not of the network"),
    ],
)
def test_a_card_that_cannot_be_used_says_why(folder, changes, complaint):
    card = folder / "agent.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | changes))
    with pytest.raises(InputError, match=complaint):
        Agent(folder)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"features": {"stations": ["of_a_later_release"]}}, "'of_a_later_release'; upgrade"),
        ({"features": None}, r"agent\.json: features must list"),
        ({"levels": "many"}, r"agent\.json: levels"),
        ({"width": 6}, "is not of the network"),
    ],
)
def test_a_card_of_named_features_that_cannot_be_used_says_why(tmp_path, changes, complaint):
    saved = load_agent(SAVED / "dual_dqn", "path")
    saved._replace(network=saved.network | changes).save(tmp_path / "agent")
    with pytest.raises(InputError, match=complaint):
        Agent(tmp_path / "agent")


@pytest.mark.parametrize("kind", ["station_ppo", "dual_dqn"])
def test_weights_from_a_town_of_three_stations_play_another_city(kind):
    assert evaluate("gt1_30", Agent(SAVED / kind), episodes=1).episodes["bikes_moved"][0] > 0


def test_weights_that_are_pickled_missing_or_not_finite_are_refused(folder):
    saved, weights = load_agent(folder / "agent.json", "path"), folder / "weights.safetensors"
    torch.save({}, weights)
    with pytest.raises(InputError, match=r"weights\.safetensors cannot be read"):
        Agent(folder)
    weights.unlink()
    with pytest.raises(InputError, match=r"weights\.safetensors cannot be read"):
        Agent(folder)
    saved.weights["stop.weight"] = saved.weights["stop.weight"] * torch.nan
    saved.save(folder)
    with pytest.raises(InputError, match="not finite"):
        Agent(folder)


def test_a_folder_without_an_agent_is_named(tmp_path):
    with pytest.raises(InputError, match=r"policy\.path: .* has no agent\.json"):
        Agent(tmp_path)


def test_without_the_extra_one_line_says_how_to_install_it(tmp_path):
    program = "import sys; sys.modules['torch'] = None; from bss_gym.cli.main import main; main()"
    command = [sys.executable, "-c", program, "train"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 1 and not ended.stdout
    (line,) = ended.stderr.splitlines()
    assert "pip install '.[agents]'" in line
