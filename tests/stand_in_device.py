"""A device that is as strict as a GPU and computes on the CPU.

Its tensors say that they are on `meta`, but hold values. They cannot become arrays or meet CPU tensors, and
so a whole training run shows every missing transfer. It also keeps account of what a GPU would wait for.
"""

import sys
from contextlib import contextmanager
from dataclasses import dataclass
from time import process_time
from unittest.mock import patch

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map_only

DEVICE = torch.device("meta")
aten = torch.ops.aten
# CUDA, too, lets these take indices from the CPU.
_INDEXING = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_)
# These give the host a value, or a result whose shape the host must first be told.
_WAITING = {
    *(aten._local_scalar_dense, aten.equal, aten.nonzero, aten.masked_select, aten.bincount),
    *(aten._unique2, aten.unique_dim, aten.unique_consecutive),
}
# Those of the operations that PyTorch documents as having no deterministic form on CUDA that a reader might use.
_NONDETERMINISTIC = {
    *(aten.median.dim, aten.nanmedian.dim, aten.histc.default, aten.nll_loss2d_forward.default),
    *(aten._adaptive_avg_pool2d_backward.default, aten.grid_sampler_2d_backward.default),
}


@dataclass
class Usage:
    """Seconds of processor time in the device's operations and outside them, without the stand-in's own overhead."""

    device_seconds: float = 0.0
    host_seconds: float = 0.0
    transfers: int = 0


_usage = Usage()


@contextmanager
def measured():
    """Gives the `Usage` of the block, which is whole once the block has ended."""
    global _usage
    _usage, started = (usage := Usage()), process_time()
    yield usage
    usage.host_seconds += process_time() - started
    _usage = Usage()


class Elsewhere(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        wrapper = cls._make_wrapper_subclass(
            cls, values.shape, values.stride(), values.storage_offset(), dtype=values.dtype, device=DEVICE
        )
        wrapper.held = values
        return wrapper

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        return _run(function, args, kwargs or {})

    def tolist(self):
        _usage.transfers += 1
        return self.held.tolist()

    def __repr__(self):
        return f"Elsewhere({self.held})"


def _waits(function, args, kwargs):
    if function.overloadpacket in _INDEXING:
        masks = [index for index in args[1] if type(index) is Elsewhere and index.dtype == torch.bool]
        # One value put under a mask becomes a masked fill.
        return bool(masks) and (function.overloadpacket is aten.index or args[2].ndim > 0)
    if function is aten.repeat_interleave.Tensor:
        return kwargs.get("output_size") is None
    return function.overloadpacket in _WAITING


def _run(function, args, kwargs):
    tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
    there, target = any(isinstance(tensor, Elsewhere) for tensor in tensors), kwargs.get("device")
    if not there and target != DEVICE:
        started, result = process_time(), function(*args, **kwargs)
        _usage.host_seconds += process_time() - started
        return result
    if function in _NONDETERMINISTIC and torch.are_deterministic_algorithms_enabled():
        raise RuntimeError(f"{function} has no deterministic form on CUDA")
    if function is not aten.copy_.default and target is None:
        data = [args[0], *args[2:3]] if function.overloadpacket in _INDEXING else tensors
        if any(type(tensor) is not Elsewhere and tensor.ndim for tensor in data):
            raise RuntimeError(f"{function} was given tensors on two devices")
    plain_args, plain_kwargs = tree_map_only(Elsewhere, lambda tensor: tensor.held, (args, kwargs))
    plain_kwargs |= {"device": torch.device("cpu")} if target else {}
    started, result = process_time(), function(*plain_args, **plain_kwargs)
    _usage.device_seconds += process_time() - started
    if target not in (None, DEVICE) or (function is aten.copy_.default and type(args[0]) is not Elsewhere):
        _usage.transfers += function.overloadpacket in (aten._to_copy, aten.copy_)
        return result
    _usage.transfers += _waits(function, args, kwargs)
    result = tree_map_only(torch.Tensor, Elsewhere, result)
    return return_and_correct_aliasing(function, args, kwargs, result) if there and result is not None else result


class _Operations(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        return _run(function, args, kwargs or {})


class _Literals(TorchFunctionMode):
    """torch drops the values of a literal that it makes on `meta`."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        # Every call into torch passes here. `_run` counts the operations' time, and the rest is overhead.
        started = process_time()
        try:
            return self._call(function, args, kwargs or {})
        finally:
            _usage.host_seconds -= process_time() - started

    def _call(self, function, args, kwargs):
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
    # The fused optimiser knows the devices that it runs on by name.
    fused = patch.object(sys.modules["torch.optim.adam"], "_device_dtype_check_for_fused", lambda parameter: None)
    with fused, _Literals(), _Operations():
        yield DEVICE
