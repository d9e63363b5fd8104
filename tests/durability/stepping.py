"""The product, with turns of several steps: `gunicorn tests.durability.stepping:app`.

The user's message lists the steps, such as "model wait model". `POST /wake/<run id>` wakes a run.
"""

from app import create_app
from engine.chat.service import TurnKind
from engine.runs.steps import Wait
from models.runs import Run


def next_step(kind, run):
    model_step = app.extensions["rejoinder"].conversation_runs.rebuild_step(run.stored)
    remaining = model_step.request.messages[-1].text.split()[run.step_number :]
    return {"model": model_step, "wait": Wait()}[remaining[0]] if remaining else None


TurnKind.next_step = next_step
app = create_app()


@app.post("/wake/<run_id>")
def wake(run_id):
    return {"woken": app.extensions["rejoinder"].db.run(Run.wake(Run.id == run_id))}
