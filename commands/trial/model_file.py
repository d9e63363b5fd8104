"""Finds the GGUF file that REJOINDER_TRIAL_MODEL names: on disk, or at Hugging Face."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

import click
import requests

from settings import CannotStart

_SETTING = "REJOINDER_TRIAL_MODEL"
_HUB = "https://huggingface.co"
_NAME = r"\w[\w.+-]*"
_HUB_FILE = re.compile(
    rf"(?P<repo>{_NAME}(/{_NAME})?)(/(blob|resolve)/(?P<revision>{_NAME}))?"
    rf"/(?P<file>({_NAME}/)*{_NAME}\.gguf)",
    re.I | re.ASCII,
)
_SHARD = re.compile(r"-(\d{5})-of-(\d{5})(?=\.gguf$)", re.I)
_TIMEOUT_SECONDS = 60


def locate(name: str, downloads: Path, environment: Mapping[str, str]) -> Path:
    """The file to load. One from Hugging Face is downloaded once, into `downloads`."""
    path = Path(os.path.expanduser(name))
    if path.is_dir():
        return _checked(_only_model_in(path))
    if path.exists():
        return _checked(path)
    # The address of the file's page is what a user has at hand.
    bare = re.sub(r"^(https://)?(huggingface|hf)\.co/|\?download=true$", "", unquote(name))
    if not (parts := _HUB_FILE.fullmatch(bare)):
        raise CannotStart(
            f"{_SETTING} must name a GGUF file, a folder that holds one, or a file at Hugging Face"
            f" as owner/repo/file.gguf. There is nothing at {path.absolute()}."
        )
    repo, revision = parts["repo"], parts["revision"] or "main"
    files = _shards(parts["file"])
    for file in files:
        if not (target := downloads / repo / revision / file).exists():
            hub = environment.get("HF_ENDPOINT", _HUB).rstrip("/")
            url = f"{hub}/{repo}/resolve/{revision}/{quote(file)}"
            _download(url, environment.get("HF_TOKEN"), target, f"{repo}/{file}")
    return _checked(downloads / repo / revision / files[0])


def model_name(file: Path) -> str:
    return _SHARD.sub("", file.name).removesuffix(file.suffix)


def _only_model_in(folder: Path) -> Path:
    files = sorted(file for file in folder.rglob("*") if file.suffix.lower() == ".gguf")
    # A vision projector is no model, and a split model is loaded by its first file.
    models = [f for f in files if "mmproj" not in f.name and f.name == _shards(f.name)[0]]
    if not models:
        raise CannotStart(f"{_SETTING} names the folder {folder}, which holds no GGUF file.")
    if len(models) > 1:
        names = ", ".join(str(model.relative_to(folder)) for model in models[:10])
        raise CannotStart(f"{_SETTING} names a folder with several models. Name one of: {names}.")
    return models[0]


def _shards(file: str) -> list[str]:
    """All files of a model that is split, or else just this one."""
    if not (shard := _SHARD.search(file)):
        return [file]
    numbers = range(1, max(1, int(shard[2])) + 1)
    return [_SHARD.sub(f"-{number:05}-of-{shard[2]}", file) for number in numbers]


def _checked(file: Path) -> Path:
    try:
        with file.open("rb") as opened:
            is_gguf = opened.read(4) == b"GGUF"
    except OSError as error:
        raise CannotStart(f"{_SETTING}: {file} cannot be read: {error.strerror}.") from None
    if not is_gguf:
        raise CannotStart(f"{_SETTING}: {file} is not a GGUF file.")
    return file.absolute()


def _download(url: str, token: str | None, target: Path, label: str) -> None:
    """An interrupted download is resumed. The file gets its name only once it is verified."""
    partial = target.with_name(f"{target.name}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        expected = _fetch(url, token, partial, label)
        with partial.open("rb") as file:
            is_gguf = file.read(4) == b"GGUF"
            file.seek(0)
            is_intact = not expected or hashlib.file_digest(file, "sha256").hexdigest() == expected
    except requests.RequestException as error:  # its message may hold a signed URL
        problem = f"{label} could not be downloaded ({type(error).__name__})"
        raise CannotStart(f"{_SETTING}: {problem}. Start again to resume.") from None
    except OSError as error:
        raise CannotStart(f"{_SETTING}: {partial} cannot be written: {error.strerror}.") from None
    if not (is_gguf and is_intact):
        partial.unlink()
        problem = "does not match its checksum" if is_gguf else "is not a GGUF file"
        raise CannotStart(f"{_SETTING}: the download of {label} {problem}.")
    partial.replace(target)


def _fetch(url: str, token: str | None, partial: Path, label: str) -> str | None:
    """Completes `partial`, and returns the SHA-256 that the hub states for it, if any."""
    have = partial.stat().st_size if partial.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    if token:  # requests drops it on a redirect to another host
        headers["Authorization"] = f"Bearer {token}"
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
        if have and response.status_code == 416:
            partial.unlink()
            return _fetch(url, token, partial, label)
        _check_status(response.status_code, label)
        size = int(response.headers.get("Content-Length", 0))
        with (
            partial.open("ab" if response.status_code == 206 else "wb") as file,
            click.progressbar(length=size, label=f"Downloading {label}", file=sys.stderr) as bar,
        ):
            for chunk in response.iter_content(2**16):
                bar.update(file.write(chunk))
        first = [*response.history, response][0].headers  # the hub's, not its CDN's
    etag = first.get("X-Linked-Etag", first.get("ETag", "")).strip('"')
    return etag if re.fullmatch(r"[0-9a-f]{64}", etag) else None


def _check_status(status: int, label: str) -> None:
    if status in (200, 206):
        return
    advice = {
        401: "Check the name. A private or gated model needs HF_TOKEN.",
        403: "Accept the model's terms on its page, and set HF_TOKEN.",
        404: "Check the name: there is no such file there, or on this machine.",
    }.get(status, "Try again later.")
    raise CannotStart(f"{_SETTING}: Hugging Face answers {status} for {label}. {advice}")
