"""The choice between an op's tensor code and its compiled twin."""

import os

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.errors import InputError


def use_twin(tensor: Tensor) -> bool:
    """Twins take real float32 tensors on the CPU, unless `HWR_KERNELS=tensor` forbids them."""
    if (choice := os.environ.get("HWR_KERNELS") or "auto") not in ("auto", "tensor"):
        raise InputError(f"HWR_KERNELS is {choice!r}, but must be auto or tensor")
    return choice == "auto" and type(tensor) is Tensor and tensor.is_cpu and tensor.dtype == torch.float32


def arrays(*tensors: Tensor) -> list[np.ndarray]:
    """A twin's arguments. A contiguous tensor shares its memory, so it can take a result."""
    return [tensor.contiguous().numpy() for tensor in tensors]
