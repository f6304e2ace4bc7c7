"""What `ramsopt check` shows."""

from ramsopt.cli.terminal import Terminal
from ramsopt.study import Study
from ramsopt.wording import count_in_words


def show_study(study: Study) -> None:
    task, goal = study.task, study.task.goal
    objectives = [
        f"{goal.known[name].direction}imize {name}"
        + (f" (weight {weight:.3g})" if len(goal.weights) > 1 else "")
        for name, weight in goal.weights.items()
    ]
    budget = f"at most {task.remaining:,} evaluations"
    if study.budget.seconds:
        budget += f" and {study.budget.seconds:g} s"
    rows = [
        ("problem", f"{study.problem.name}, with {count_in_words(task.space.size)} candidates"),
        *(("read", f"{path.name}: {held}") for path, held in study.inputs.items()),
        ("objectives", ", ".join(objectives)),
        ("constraints", "; ".join(map(str, goal.limits)) or "none"),
        ("evaluator", study.require_evaluator().name),
        ("optimizer", study.optimizer.name),
        *([("surrogate", study.surrogate.name)] if study.surrogate else []),
        ("budget", budget),
        ("execution", study.execution.describe()),
        ("seed", str(study.seed)),
    ]
    terminal = Terminal()
    terminal.say("The study is valid. Nothing was evaluated.", "bold")
    terminal.table(["", ""], rows)
    terminal.notes(study.notes)
