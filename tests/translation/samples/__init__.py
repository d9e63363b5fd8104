"""Responses written for this suite, one for each oddity that real vendors show."""

from tests.translation.samples import anthropic, chat, gemini, responses

SAMPLES = chat.SAMPLES + responses.SAMPLES + anthropic.SAMPLES + gemini.SAMPLES
