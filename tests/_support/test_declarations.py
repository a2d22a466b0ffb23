"""The explicit signatures, the docstrings, the flags and the settings keys all follow the declarations."""

import inspect

import pytest

import estruin as er
from estruin._support.declarations import flag_of, options_of
from estruin.analysis.request import Request
from estruin.bayes.settings import Settings
from estruin.cli import main
from estruin.data.options import Options

FACES = [(er.read_claims, Options), (er.fit, Settings), (er.analyze, Request)]


@pytest.mark.parametrize(("face", "record"), FACES)
def test_a_signature_has_the_declared_keywords_and_defaults(face, record):
    keywords = {
        name: each.default
        for name, each in inspect.signature(face).parameters.items()
        if each.kind is each.KEYWORD_ONLY and name != "progress"
    }
    assert keywords == {name: each.default for name, each in options_of(record).items()}


@pytest.mark.parametrize(("face", "record"), FACES)
def test_the_help_stands_in_the_docstring_and_behind_the_flag(face, record, capsys):
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    shown, docstring = ("".join(text.split()) for text in (capsys.readouterr().out, face.__doc__))
    for name, declared in options_of(record).items():
        words = "".join(declared.help.split())
        assert name + words in docstring
        assert flag_of(name) in shown
        assert words in shown


def test_a_call_that_does_not_fit_the_signature_is_a_type_error():
    with pytest.raises(TypeError, match=r"read_claims\(\) got an unexpected keyword argument 'by'"):
        er.read_claims([1, 2], by="line")
