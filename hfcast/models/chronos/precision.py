"""Runs a network's linear layers in bfloat16, where the hardware gains by it."""

from typing import Any, Literal

import torch


def fastest_precision() -> Literal["float32", "bfloat16"]:
    """Returns bfloat16 if the hardware supports it natively, and otherwise float32.

    Without that support, bfloat16 is several times slower.
    """
    if torch.cuda.is_available():
        is_native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        # Older versions of torch cannot tell.
        abilities = torch.cpu.get_capabilities() if hasattr(torch.cpu, "get_capabilities") else {}
        is_native = any(abilities.get(name) for name in ("avx512_bf16", "amx_bf16"))
    return "bfloat16" if is_native else "float32"


def halve_linear_layers(encoder: Any) -> None:
    """Runs the linear layers, which do nearly all the work, in bfloat16. The rest keeps float32."""
    for layer in encoder.modules():
        if isinstance(layer, torch.nn.Linear):
            layer.to(torch.bfloat16)
            layer.register_forward_pre_hook(lambda _, given: (given[0].to(torch.bfloat16),))
            layer.register_forward_hook(lambda _, given, result: result.float())
