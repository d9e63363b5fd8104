"""Seeded requests of each dialect, with unknown fields at every depth."""

import random

PNG = "iVBORw0KGgo="
PDF = "data:application/pdf;base64,JVBERi0="
SCHEMA = {"type": "object", "properties": {"n": {"type": "integer", "minimum": 1}}}
MARK = {"cache_control": {"type": "ephemeral"}}


class Generator:
    def __init__(self, seed):
        self._dice = random.Random(seed)

    def one(self, *choices):
        return self._dice.choice(choices)

    def some(self, *makers):
        return [self.one(*makers)() for _ in range(self._dice.randint(1, 3))]

    def maybe(self, **fields):
        return {name: value for name, value in fields.items() if self._dice.random() < 0.4}

    def text(self):
        return f"{self.one('Hi', 'Ångström 🦊', ' a b ')} {self._dice.getrandbits(32)}"

    def id(self):
        return f"id{self._dice.getrandbits(40)}"

    def open(self, fields=(), /, **more):
        """An object, which may have a field that no schema knows."""
        value = self.one(self.text(), 7, False, [1, {"deep": "er"}], {"a": {"b": 0.5}})
        return dict(fields, **more) | self.maybe(**{f"novel{self._dice.randrange(9)}": value})

    def exchanges(self, question, answer, calling):
        """A conversation that ends with the user, or with a tool's results."""
        turns = [question()]
        for _ in range(self._dice.randrange(4)):
            if self.one(True, False):
                turns += calling([self.id() for _ in range(self._dice.randint(1, 3))])
            else:
                turns += [answer(), question()]
        return turns


class Chat(Generator):
    path = "/v1/chat/completions"

    def request(self):
        system = self.one(
            [], [self._said("system")], [self._said("system"), self._said("developer")]
        )
        turns = self.exchanges(self._question, self._answer, self._calling)
        return self.open(
            self._tools() | self._options(),
            messages=[*system, *turns],
            stream=self.one(True, False),
        )

    def _options(self):
        described = self.open(name="n", schema=SCHEMA, **self.maybe(strict=True, description="d"))
        formats = [
            self.open(type="json_object"),
            self.open(type="json_schema", json_schema=described),
        ]
        formats += [{"type": "json_schema", "schema": SCHEMA}, {"type": "grammar", "grammar": "g"}]
        switches = [{}, {"enable_thinking": False}, {"thinking": self.open(type="enabled")}]
        switches += [{"reasoning": self.open(effort="low")}, {"reasoning": {"max_tokens": 900}}]
        return (
            self.maybe(temperature=0, top_p=0.5, seed=-3, max_tokens=77, stop=["a", "\n"], n=2)
            | self.maybe(
                response_format=self.one(*formats), user="u", provider=self.open(order=["a"])
            )
            | self.one(*switches)
            | self.one({}, {"logprobs": 2}, {"logprobs": True, "top_logprobs": 3})
        )

    def _tools(self):
        named = {"type": "function", "function": {"name": "f"}}
        allowed = {"type": "allowed_tools", "allowed_tools": self.open(mode="auto", tools=[named])}
        forced = self.open(type="function", function=self.open(name="f"))
        functions = (self.open(name=n, **self.maybe(parameters=SCHEMA, strict=False)) for n in "fg")
        tools = [self.open(type="function", function=function) for function in functions]
        tools += self.one([], [self.open(type="custom", custom=self.open(name="h"))])
        choice = self.maybe(tool_choice=self.one("none", "required", forced, allowed))
        return self.one({}, {"tools": tools} | choice | self.maybe(parallel_tool_calls=False))

    def _text(self):
        return self.open(type="text", text=self.text(), **self.one({}, MARK))

    def _said(self, role):
        return self.open(role=role, content=self.one(self.text(), [self._text()]))

    def _question(self):
        parts = self.some(
            self._text,
            lambda: self.open(type="image_url", image_url=self.open(url="https://a.example/b")),
            lambda: self.open(type="input_audio", input_audio=self.open(data="AA==", format="wav")),
            lambda: self.open(type="input_audio", input_audio="AA=="),
            lambda: self.open(type="file", file=self.open(file_data=PDF, filename="a.pdf")),
            lambda: self.open(type="document_url", document_url=PDF),
        )
        return self.open(
            role="user", content=self.one(self.text(), parts), **self.maybe(name="ada")
        )

    def _answer(self):
        details = [self.open(type="reasoning.text", text="Hm", signature="c2ln")]
        return self._said("assistant") | self.maybe(reasoning="Hm", reasoning_details=details)

    def _calling(self, ids):
        kinds = [
            {"type": "function", "function": self.open(name="f", arguments='{"n": 1}')},
            {"type": "custom", "custom": self.open(name="h", input="free text")},
        ]
        calls = [self.open(self.one(*kinds), id=call_id) for call_id in ids]
        results = [self._said("tool") | {"tool_call_id": call_id} for call_id in ids]
        return [self._answer() | {"tool_calls": calls}, *results]


class Responses(Generator):
    path = "/v1/responses"

    def request(self):
        system = self.one([], [self._said("system")], [self._said("developer")])
        turns = self.exchanges(lambda: self._said("user"), self._answer, self._calling)
        shape = self.open(type="json_schema", name="n", schema=SCHEMA, **self.maybe(strict=False))
        options = self.maybe(
            instructions=self.text(),
            temperature=0,
            max_output_tokens=20,
            text=self.open(format=shape, **self.maybe(verbosity="low")),
            reasoning=self.open(
                effort=self.one("none", "xhigh", "ultra"), **self.maybe(summary="auto")
            ),
            truncation="disabled",
            prompt_cache_key="k",
        )
        return self.open(self._tools() | options, input=[*system, *turns], store=False)

    def _tools(self):
        named = self.open(type="function", name="f")
        allowed = self.open(type="allowed_tools", mode="required", tools=[named])
        tools = [
            self.open(
                type="function",
                name=n,
                parameters=SCHEMA,
                **self.maybe(strict=self.one(True, False)),
            )
            for n in "fg"
        ]
        tools += self.one([], [self.open(type="web_search")])
        choice = self.maybe(tool_choice=self.one("auto", named, allowed, {"type": "web_search"}))
        return self.one({}, {"tools": tools} | choice)

    def _parts(self):
        return self.some(
            lambda: self.open(type="input_text", text=self.text()),
            lambda: self.open(type="input_image", image_url="https://a.example/b", detail="low"),
            lambda: self.open(type="input_file", file_url="https://a.example/b", filename="b"),
            lambda: self.open(type="input_file", file_id="file-1"),
        )

    def _said(self, role):
        return self.open(role=role, content=self._parts())

    def _answer(self):
        content = [self.open(type="output_text", text=self.text())]
        return self.open(type="message", role="assistant", content=content)

    def _calling(self, ids):
        summary = self.some(lambda: self.open(type="summary_text", text=self.text()))
        thought = self.open(type="reasoning", id="rs_1", summary=summary, encrypted_content="c2ln")
        calls = [self.open(type="function_call", call_id=i, name="f", arguments="{}") for i in ids]
        results = [
            self.open(
                type="function_call_output", call_id=i, output=self.one("Done", self._parts())
            )
            for i in ids
        ]
        return [thought, *calls, *results, *self.one([], [self.open(type="compaction_trigger")])]


class Anthropic(Generator):
    path = "/v1/messages"

    def request(self):
        turns = self.exchanges(
            lambda: self._turn("user", self._blocks()), self._answer, self._calling
        )
        turns += self.one([], [self._turn("system", [self._text()])])
        kinds = [self.open(type="enabled", budget_tokens=1024), self.open(type="adaptive")]
        shape = self.open(type="json_schema", schema=SCHEMA)
        options = self.maybe(
            system=self.some(self._text),
            temperature=1,
            top_p=0.95,
            stop_sequences=["END"],
            thinking=self.one(*kinds, {"type": "disabled"}),
            output_config=self.open(self.maybe(effort=self.one("max", "ultra"), format=shape)),
            metadata=self.open(user_id="u"),
            **MARK,
        )
        return self.open(self._tools() | options, messages=turns, max_tokens=2000)

    def _tools(self):
        tools = [
            self.open(name=n, input_schema=SCHEMA, **self.maybe(strict=True, **MARK)) for n in "fg"
        ]
        tools += self.one([], [self.open(type="web_search_20250305", name="web_search")])
        choice = self.open(self.one({"type": "any"}, {"type": "tool", "name": "f"}))
        return self.one({}, {"tools": tools} | self.maybe(tool_choice=choice))

    def _text(self):
        return self.open(type="text", text=self.text(), **self.one({}, MARK))

    def _blocks(self):
        return self.some(
            self._text,
            lambda: self.open(
                type="image", source=self.open(type="base64", media_type="image/png", data=PNG)
            ),
            lambda: self.open(
                type="document", source=self.open(type="url", url="https://a.example/b")
            ),
            lambda: self.open(type="search_result", title="t"),
        )

    def _turn(self, role, content):
        return self.open(role=role, content=content)

    def _answer(self, *calls):
        thoughts = self.some(
            lambda: self.open(type="thinking", thinking=self.text(), signature="c2ln"),
            lambda: self.open(type="redacted_thinking", data="c2ln"),
        )
        return self._turn("assistant", [*self.one([], thoughts), self._text(), *calls])

    def _calling(self, ids):
        calls = [self.open(type="tool_use", id=i, name="f", input={"n": 1}) for i in ids]
        results = [
            self.open(type="tool_result", tool_use_id=i, content=self.one("Done", self._blocks()))
            for i in ids
        ]
        return [self._answer(*calls), self._turn("user", [*results, *self.one([], self._blocks())])]


class Gemini(Generator):
    path = "/v1beta/models/{model}:generateContent"

    def request(self):
        turns = self.exchanges(
            lambda: self._turn("user", self._parts()), self._answer, self._calling
        )
        amount = self.one({"thinkingBudget": 0}, {"thinkingBudget": -1}, {"includeThoughts": True})
        config = self.maybe(temperature=0, maxOutputTokens=9, thinkingConfig=self.open(amount))
        config |= self.one(
            {}, {"responseMimeType": "application/json", "responseJsonSchema": SCHEMA}
        )
        options = self.maybe(
            systemInstruction=self.open(parts=self.some(self._text)),
            generationConfig=self.open(config),
            safetySettings=[self.open(category="c", threshold="OFF")],
        )
        return self.open(self._tools() | options, contents=turns)

    def _tools(self):
        schemas = [{"parametersJsonSchema": SCHEMA}, {"parameters": {"type": "OBJECT"}}]
        functions = [self.open(self.one(*schemas), name=name) for name in "fgh"]
        tools = [
            {"functionDeclarations": functions},
            *self.one([], [{"googleSearch": self.open(a=1)}]),
        ]
        calling = self.open(mode="ANY", allowedFunctionNames=self.one(["f"], ["f", "g"]))
        return self.one(
            {}, {"tools": tools} | self.maybe(toolConfig=self.open(functionCallingConfig=calling))
        )

    def _text(self):
        return self.open(text=self.text())

    def _picture(self):
        return self.open(inlineData=self.open(mimeType="image/png", data=PNG))

    def _parts(self):
        linked = self.open(
            mimeType=self.one("video/mp4", "image/png"), fileUri="https://a.example/b"
        )
        return self.some(self._text, self._picture, lambda: self.open(fileData=linked))

    def _turn(self, role, parts):
        return self.open(role=role, parts=parts)

    def _answer(self, *calls):
        thought = self._text() | {"thought": True} | self.maybe(thoughtSignature="c2ln")
        return self._turn("model", [*self.one([], [thought]), self._text(), *calls])

    def _calling(self, ids):
        calls = [self.open(functionCall=self.open(id=i, name="f", args={"n": 1})) for i in ids]
        calls[0]["thoughtSignature"] = "c2ln"
        answers = [
            self.open(id=i, name="f", response={"ok": 1}, **self.maybe(parts=[self._picture()]))
            for i in ids
        ]
        results = [self.open(functionResponse=answer) for answer in answers]
        return [self._answer(*calls), self._turn("user", results)]
