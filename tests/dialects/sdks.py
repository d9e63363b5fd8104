"""The official SDKs behind one small interface. Each has only its address and key changed."""

import base64
import json
from contextlib import closing
from dataclasses import dataclass

import anthropic
import openai
from google import genai
from google.genai import errors, types

from tests.support.client import NO_CERTIFICATES
from tests.support.messages import WEATHER, result, user
from tests.support.waiting import PATIENCE

FUNCTION = WEATHER["function"]


@dataclass(frozen=True)
class Turn:
    text: str
    reasoning: str
    calls: list  # of id, name and arguments
    usage: tuple  # input and output, with the cache and the reasoning
    echo: list  # what the SDK's own guides append to the history


def anthropic_client(api):
    return anthropic.Anthropic(
        base_url=api.url,
        api_key=api.token,
        max_retries=0,
        timeout=3 * PATIENCE,
        http_client=anthropic.DefaultHttpxClient(trust_env=False, verify=NO_CERTIFICATES),
    )


def gemini_client(api, **options):
    options |= {
        "client_args": {"verify": NO_CERTIFICATES},
        "async_client_args": {"verify": NO_CERTIFICATES, "ssl": NO_CERTIFICATES},
    }
    return genai.Client(api_key=api.token, http_options={"base_url": api.url} | options)


def encoded(data):
    return base64.b64encode(data).decode()


class Sdk:
    thinking = tools = None
    rate_limited, rejected = openai.RateLimitError, openai.BadRequestError
    broken = openai.APIError

    def __init__(self, api):
        self.client = self.connect(api)

    def connect(self, api):
        return api.openai()

    def close(self):
        self.client.close()

    def question(self, text):
        return user(text)

    def status_of(self, error):
        return error.status_code


class Chat(Sdk):
    thinking = {"reasoning_effort": "low"}
    tools = {"tools": [WEATHER]}

    def picture(self, png):
        url = f"data:image/png;base64,{encoded(png)}"
        return user([{"type": "image_url", "image_url": {"url": url}}])

    def results(self, calls, output):
        return [result(call_id, output) for call_id, _, _ in calls]

    def ask(self, model, history, stream=False, **options):
        request = {"model": model.name, "messages": history} | options
        if stream:
            request["stream_options"] = {"include_usage": True}
            with self.client.chat.completions.stream(**request) as events:
                answer = events.get_final_completion()
        else:
            answer = self.client.chat.completions.create(**request)
        message = answer.choices[0].message
        return Turn(
            message.content or "",
            getattr(message, "reasoning_content", ""),
            [
                (call.id, call.function.name, json.loads(call.function.arguments))
                for call in message.tool_calls or ()
            ],
            (answer.usage.prompt_tokens, answer.usage.completion_tokens),
            [message],
        )


class Responses(Sdk):
    thinking = {"reasoning": {"effort": "low", "summary": "auto"}}
    tools = {"tools": [{"type": "function", **FUNCTION}]}

    def picture(self, png):
        return user([{"type": "input_image", "image_url": f"data:image/png;base64,{encoded(png)}"}])

    def results(self, calls, output):
        return [
            {"type": "function_call_output", "call_id": call_id, "output": output}
            for call_id, _, _ in calls
        ]

    def ask(self, model, history, stream=False, **options):
        request = {"model": model.name, "input": history, "store": False} | options
        if stream:
            with self.client.responses.stream(**request) as events:
                answer = events.get_final_response()
        else:
            answer = self.client.responses.create(**request)
        thoughts = [item for item in answer.output if item.type == "reasoning"]
        return Turn(
            answer.output_text,
            "".join(part.text for item in thoughts for part in item.summary),
            [
                (item.call_id, item.name, json.loads(item.arguments))
                for item in answer.output
                if item.type == "function_call"
            ],
            (answer.usage.input_tokens, answer.usage.output_tokens),
            answer.output,
        )


class Anthropic(Sdk):
    thinking = {"thinking": {"type": "enabled", "budget_tokens": 1024}}
    tools = {"tools": [{"name": "weather", "input_schema": FUNCTION["parameters"]}]}
    rate_limited, rejected = anthropic.RateLimitError, anthropic.BadRequestError
    broken = anthropic.APIStatusError

    def connect(self, api):
        return anthropic_client(api)

    def picture(self, png):
        source = {"type": "base64", "media_type": "image/png", "data": encoded(png)}
        return user([{"type": "image", "source": source}])

    def results(self, calls, output):
        blocks = [
            {"type": "tool_result", "tool_use_id": call_id, "content": output}
            for call_id, _, _ in calls
        ]
        return [user(blocks)]

    def ask(self, model, history, stream=False, **options):
        request = {"model": model.name, "messages": history, "max_tokens": 2048} | options
        if stream:
            with self.client.messages.stream(**request) as events:
                answer = events.get_final_message()
        else:
            answer = self.client.messages.create(**request)
        blocks, usage = answer.content, answer.usage
        return Turn(
            "".join(block.text for block in blocks if block.type == "text"),
            "".join(block.thinking for block in blocks if block.type == "thinking"),
            [(block.id, block.name, block.input) for block in blocks if block.type == "tool_use"],
            (usage.input_tokens + usage.cache_read_input_tokens, usage.output_tokens),
            [{"role": "assistant", "content": blocks}],
        )


class Gemini(Sdk):
    thinking = {"thinking_config": {"thinking_budget": 1024, "include_thoughts": True}}
    tools = {"tools": [{"function_declarations": [FUNCTION]}]}
    rate_limited = rejected = errors.ClientError
    broken = errors.ServerError

    def connect(self, api):
        return gemini_client(api)

    def question(self, text):
        return types.UserContent(text)

    def picture(self, png):
        return types.UserContent(types.Part.from_bytes(data=png, mime_type="image/png"))

    def results(self, calls, output):
        parts = [
            types.Part.from_function_response(name=name, response={"output": output})
            for _, name, _ in calls
        ]
        return [types.UserContent(parts)]

    def status_of(self, error):
        return error.code

    def ask(self, model, history, stream=False, **options):
        request = {"model": model.name, "contents": history, "config": options}
        if stream:
            with closing(self.client.models.generate_content_stream(**request)) as streamed:
                chunks = list(streamed)
        else:
            chunks = [self.client.models.generate_content(**request)]
        parts = [part for chunk in chunks for part in chunk.parts]
        usage = chunks[-1].usage_metadata
        output = usage.candidates_token_count + (usage.thoughts_token_count or 0)
        return Turn(
            "".join(part.text or "" for part in parts if not part.thought),
            "".join(part.text for part in parts if part.thought),
            [(c.id, c.name, c.args) for part in parts if (c := part.function_call)],
            (usage.prompt_token_count, output),
            [chunk.candidates[0].content for chunk in chunks],
        )


SDKS = {"chat": Chat, "responses": Responses, "anthropic": Anthropic, "gemini": Gemini}
