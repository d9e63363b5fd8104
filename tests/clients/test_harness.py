def test_a_node_script_finds_the_pinned_packages(programs):
    source = """
        import { AbstractChat } from "ai";
        import { z } from "zod";
        console.log(process.versions.node.split(".")[0], typeof AbstractChat, typeof z.object);
    """
    assert programs.node(source).split() == ["22", "function", "function"]


def test_a_client_gets_nothing_of_the_developers(programs, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "the developer's")
    source = "import os; print(os.environ.get('OPENAI_API_KEY'), os.path.expanduser('~'))"
    assert programs.python(source).split() == ["None", str(programs.home)]
