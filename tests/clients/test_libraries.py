import pytest

SECTION = "Pydantic AI and LangChain"


@pytest.mark.parametrize("position", [0, 1], ids=["pydantic-ai", "langchain"])
def test_it_gets_an_answer(programs, page, any_model, position):
    (variables,) = page.snippets(SECTION, "sh")
    programs.write("script.py", page.snippets(SECTION, "python", any_model)[position])

    assert programs.shell(f"{variables}python script.py") == "Hello there\n"
