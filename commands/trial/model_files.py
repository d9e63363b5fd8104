"""Finds a model's files: on disk, or at Hugging Face, with its own client."""

# ruff: noqa: PLC0415  (the client is not a requirement of the service)

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from settings import CannotStart

_CONNECT_SECONDS = 5
_ADVICE = {
    401: "Check the name. A private or gated model needs HF_TOKEN.",
    403: "Accept the model's terms on its page, and set HF_TOKEN.",
    404: "Check the name: there is no such file there, or on this machine.",
}
_SETTING = "REJOINDER_TRIAL_MODEL"
_NAME = r"\w[\w.+-]*"
_HUB_FILE = re.compile(
    rf"(?P<repo>{_NAME}(/{_NAME})?)(/(blob|resolve)/(?P<revision>{_NAME}))?"
    rf"/(?P<file>({_NAME}/)*{_NAME}\.gguf)",
    re.I | re.ASCII,
)
_SHARD = re.compile(r"-(\d{5})-of-(\d{5})(?=\.gguf$)", re.I)


@dataclass(frozen=True, repr=False)
class Hub:
    folder: Path  # where its files are kept
    environment: Mapping[str, str]

    def fetch(self, repo: str, file: str, revision: str = "main") -> Path:
        """The file on disk. Once it is there, the hub is not asked again."""
        target, label = self.folder / repo / revision / file, f"{repo}/{file}"
        if target.exists():
            return target
        import httpx2
        from huggingface_hub import hf_hub_url
        from huggingface_hub.errors import HfHubHTTPError, OfflineModeIsEnabled

        endpoint = self.environment.get("HF_ENDPOINT", "").rstrip("/") or None
        try:
            self._download(hf_hub_url(repo, file, revision=revision, endpoint=endpoint), target)
        except HfHubHTTPError as error:
            status = error.response.status_code
            advice = _ADVICE.get(status, "Try again later.")
            raise CannotStart(f"Hugging Face answers {status} for {label}. {advice}") from None
        except (httpx2.HTTPError, httpx2.InvalidURL, OfflineModeIsEnabled, ValueError) as error:
            reason = type(error).__name__  # its message may hold a signed URL
            problem = f"{label} could not be downloaded from Hugging Face ({reason})"
            raise CannotStart(f"{problem}. Start again to resume.") from None
        except OSError as error:
            raise CannotStart(f"{target} could not be saved: {error.strerror or error}") from None
        return target

    def _download(self, url: str, target: Path) -> None:
        """Takes the two steps of `hf_hub_download`, which itself checks no checksum, forgets a
        partial file, and keeps trying for minutes where the hub cannot be reached.
        """
        from huggingface_hub import constants, get_hf_file_metadata
        from huggingface_hub.file_download import http_get
        from huggingface_hub.utils import build_hf_headers

        constants.HF_HUB_DISABLE_TELEMETRY = True
        token = self.environment.get("HF_TOKEN")
        timeout = (_CONNECT_SECONDS, constants.HF_HUB_ETAG_TIMEOUT)
        stated = get_hf_file_metadata(url, token=token, timeout=timeout)
        partial = target.with_name(f"{target.name}.part")
        partial.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("ab") as file:
            if file.tell() > (stated.size or 0):  # it is of another version
                file.truncate(file.seek(0))
            http_get(
                url,
                file,
                resume_size=file.tell(),
                headers=build_hf_headers(token=token),
                expected_size=stated.size,
                displayed_filename=target.name,
            )
        # Only large files have a SHA-256 as their tag.
        if re.fullmatch(r"[0-9a-f]{64}", stated.etag or "") and _sha256(partial) != stated.etag:
            partial.unlink()
            raise CannotStart(f"The download of {target.name} does not match its checksum.")
        partial.replace(target)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def locate(name: str, hub: Hub) -> Path:
    """The file that REJOINDER_TRIAL_MODEL names. One from Hugging Face is downloaded once."""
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
    try:
        files = [hub.fetch(repo, file, revision) for file in _shards(parts["file"])]
    except CannotStart as error:
        raise CannotStart(f"{_SETTING}: {error}") from None
    try:
        return _checked(files[0])
    except CannotStart:
        files[0].unlink()  # such as a proxy's page, which must not stand in for the model for good
        raise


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
