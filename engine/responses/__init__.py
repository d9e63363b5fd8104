"""Stored responses, for the OpenAI Responses API."""
