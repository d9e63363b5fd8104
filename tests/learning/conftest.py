"""A project with candidates."""

from dataclasses import dataclass

import pytest

from tests.support.apis import ASSISTANTS
from tests.support.client import expect
from tests.support.reply import Reply


@dataclass
class Contest:
    """A project whose assistant uses `auto` over three models, which each say their own name."""

    login: object
    key: object
    project: str
    assistant: str
    models: list

    def configure(self, **fields):
        return expect(self.login.put(f"/v1/projects/{self.project}/eval-config", fields), 200)

    def send(self, model=None, conversation=None):
        conversation = conversation or self.key.add_conversation(assistant_id=self.assistant)
        answer = expect(ASSISTANTS.post(self.key, model, "Who?", conversation), 200)
        return answer["baseline_run"] | {"conversation": conversation}

    def thumb(self, run, rating):
        expect(self.key.put(f"/v1/runs/{run['run_id']}/feedback", {"rating": rating}), 200)

    def arms(self):
        return self.key.read(f"/v1/projects/{self.project}/bandit")["arms"]

    def evidence(self):
        return [(round(arm["wins"], 1), round(arm["losses"], 2)) for arm in self.arms()]


@pytest.fixture
def contest(member, catalogue):
    models = [catalogue.add() for _ in range(3)]
    for model in models:
        model.play(Reply(model.name))
    project = member.add_project()
    key = member.using(project["api_key"])
    contest = Contest(member, key, project["project_id"], key.add_assistant("auto"), models)
    contest.configure(candidate_logical_models=list(map(str, models)), cooldown_seconds=0)
    return contest
