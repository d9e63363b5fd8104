"""Turns SmolLM2, as its makers publish it, into a GGUF file for llama.cpp."""

# ruff: noqa: PLC0415  (gguf is not a requirement of the service)

import json
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from commands.trial.model_files import Hub
from core.json import Json
from settings import CannotStart

if TYPE_CHECKING:
    from gguf import GGUFWriter

REPOSITORY = "HuggingFaceTB/SmolLM2-360M-Instruct"
FILE_NAME = "SmolLM2-360M-Instruct-Q8_0.gguf"
_SOURCES = ("config.json", "tokenizer.json", "tokenizer_config.json", "model.safetensors")
# The chat template's own system prompt makes it decline plain questions, "as an AI", half the time.
_OWN_PROMPT = "You are a helpful AI assistant named SmolLM, trained by Hugging Face"
_PROMPT = "You are a helpful assistant."


def provide(hub: Hub) -> Path:
    """The converted file, which is made at the first call."""
    target = hub.folder / FILE_NAME
    if not target.exists():
        print(f"Downloading {REPOSITORY} (730 MB, once)…", flush=True)
        source = download(hub, REPOSITORY)
        print("Converting it for llama.cpp…", flush=True)
        try:
            convert(source, target)
        except OSError as error:
            raise CannotStart(f"{target} could not be saved: {error.strerror or error}") from None
        except (ValueError, KeyError):
            shutil.rmtree(source)
            raise CannotStart("Its download was damaged. Start again to repeat it.") from None
        shutil.rmtree(source)
    return target


def download(hub: Hub, repository: str) -> Path:
    """Returns the folder that holds its files."""
    files = [hub.fetch(repository, name) for name in _SOURCES]
    return files[0].parent


def convert(source: Path, target: Path) -> None:
    """The file gets its name only once it is whole."""
    from gguf import GGUFWriter

    config = json.loads((source / "config.json").read_bytes())
    partial = target.with_name(f"{target.name}.part")
    writer = GGUFWriter(partial, "llama")
    _add_shape(writer, config)
    _add_sampling(writer)
    _add_vocabulary(writer, source)
    _add_weights(writer, source, config)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    with partial.open("rb") as file:
        os.fsync(file.fileno())
    partial.replace(target)


def _add_shape(writer: "GGUFWriter", config: Json) -> None:
    writer.add_context_length(config["max_position_embeddings"])
    writer.add_embedding_length(config["hidden_size"])
    writer.add_feed_forward_length(config["intermediate_size"])
    writer.add_block_count(config["num_hidden_layers"])
    writer.add_head_count(config["num_attention_heads"])
    writer.add_head_count_kv(config["num_key_value_heads"])
    writer.add_layer_norm_rms_eps(config["rms_norm_eps"])
    writer.add_rope_freq_base(config["rope_theta"])


def _add_sampling(writer: "GGUFWriter") -> None:
    """For requests that set none. At llama.cpp's 0.8 it strays, and with no penalty it loops."""
    writer.add_sampling_temp(0.2)
    writer.add_sampling_penalty_repeat(1.1)
    writer.add_sampling_penalty_last_n(256)


def _add_vocabulary(writer: "GGUFWriter", source: Path) -> None:
    from gguf import SpecialVocab, TokenType

    tokenizer = json.loads((source / "tokenizer.json").read_bytes())
    ids = tokenizer["model"]["vocab"]
    tokens = sorted(ids, key=ids.get)
    special = {token["content"] for token in tokenizer["added_tokens"]}
    writer.add_tokenizer_model("gpt2")
    writer.add_tokenizer_pre("smollm")
    writer.add_token_list(tokens)
    writer.add_token_types(
        [TokenType.CONTROL if t in special else TokenType.NORMAL for t in tokens]
    )
    writer.add_add_bos_token(False)  # the chat template writes it
    vocabulary = SpecialVocab(source, load_merges=True)
    vocabulary.chat_template = vocabulary.chat_template.replace(_OWN_PROMPT, _PROMPT)
    vocabulary.add_to_gguf(writer, quiet=True)


def _add_weights(writer: "GGUFWriter", source: Path, config: Json) -> None:
    """In 8 bits: a CPU is bound by the bytes that it reads, and fewer would harm the answers."""
    from gguf import MODEL_ARCH, GGMLQuantizationType, dequantize, get_tensor_name_map, quantize
    from gguf.utility import SafetensorsLocal

    names = get_tensor_name_map(MODEL_ARCH.LLAMA, config["num_hidden_layers"])
    head_size = config["hidden_size"] // config["num_attention_heads"]
    for name, tensor in SafetensorsLocal(source / "model.safetensors").tensors.items():
        weights = dequantize(tensor.mmap_bytes(), GGMLQuantizationType[tensor.dtype])
        if name.endswith(("q_proj.weight", "k_proj.weight")):
            # The rotary embedding pairs a head's two halves there, and neighbours in llama.cpp.
            weights = weights.reshape(-1, 2, head_size // 2, tensor.shape[1]).swapaxes(1, 2)
        kind = GGMLQuantizationType.Q8_0 if len(tensor.shape) > 1 else GGMLQuantizationType.F32
        new_name = f"{names[name.removesuffix('.weight')]}.weight"
        writer.add_tensor(new_name, quantize(weights.reshape(tensor.shape), kind), raw_dtype=kind)
