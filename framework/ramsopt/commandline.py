"""What a plugin's command needs in order to behave like the built-in ones."""

from ramsopt.cli.toolkit import (
    AsJson,
    Candidate,
    Overrides,
    StudyPath,
    load_study,
    parse_candidate,
    parse_settings,
    print_json,
    save_page,
    terminal,
)

__all__ = [
    "AsJson",
    "Candidate",
    "Overrides",
    "StudyPath",
    "load_study",
    "parse_candidate",
    "parse_settings",
    "print_json",
    "save_page",
    "terminal",
]
