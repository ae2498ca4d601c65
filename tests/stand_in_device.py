"""A device that is as strict as a GPU and computes on the CPU.

Its tensors say that they are on `meta`, but hold values. They cannot become arrays or meet CPU tensors, and
so a whole training run shows every missing transfer.
"""

from contextlib import contextmanager

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map_only

DEVICE = torch.device("meta")
aten = torch.ops.aten
# CUDA, too, lets these take indices from the CPU.
_INDEXING = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_)


class Elsewhere(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        own = cls._make_wrapper_subclass(
            cls, values.shape, values.stride(), values.storage_offset(), dtype=values.dtype, device=DEVICE
        )
        own.held = values
        return own

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        return _run(function, args, kwargs or {})

    def tolist(self):
        return self.held.tolist()

    def __repr__(self):
        return f"Elsewhere({self.held})"


def _run(function, args, kwargs):
    tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
    there, target = any(isinstance(tensor, Elsewhere) for tensor in tensors), kwargs.get("device")
    if not there and target != DEVICE:
        return function(*args, **kwargs)
    if function is not aten.copy_.default and target is None:
        data = [args[0], *args[2:3]] if function.overloadpacket in _INDEXING else tensors
        if any(type(tensor) is not Elsewhere and tensor.ndim for tensor in data):
            raise RuntimeError(f"{function} was given tensors on two devices")
    plain_args, plain_kwargs = tree_map_only(Elsewhere, lambda tensor: tensor.held, (args, kwargs))
    result = function(*plain_args, **plain_kwargs | ({"device": torch.device("cpu")} if target else {}))
    if target not in (None, DEVICE) or (function is aten.copy_.default and type(args[0]) is not Elsewhere):
        return result
    result = tree_map_only(torch.Tensor, Elsewhere, result)
    return return_and_correct_aliasing(function, args, kwargs, result) if there and result is not None else result


class _Operations(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        return _run(function, args, kwargs or {})


class _Literals(TorchFunctionMode):
    """torch drops the values of a literal that it makes on `meta`."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if function in (torch.tensor, torch.as_tensor) and kwargs.get("device") == DEVICE:
            return function(*args, **kwargs | {"device": "cpu"}).to(DEVICE)
        if function in (torch.Tensor.__getitem__, torch.Tensor.__setitem__) and type(args[0]) is Elsewhere:
            index = args[1] if isinstance(args[1], tuple) else (args[1],)
            index = tuple(torch.tensor(part) if isinstance(part, list) else part for part in index)
            values = [
                value if isinstance(value, torch.Tensor) else torch.tensor(value).to(args[0]) for value in args[2:]
            ]
            args = (args[0], index, *values)
        return function(*args, **kwargs)


@contextmanager
def stand_in_device():
    with _Literals(), _Operations():
        yield DEVICE
