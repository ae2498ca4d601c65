import pytest
import torch
from torch.nn.functional import conv2d

from hwr_zoo.ops.convolution import by_product, by_tiles


def agree(ours, theirs, maps, weight, tolerance):
    torch.manual_seed(0)
    inputs = [torch.randn(shape, requires_grad=True) for shape in (maps, weight)]
    results = ours(*inputs), theirs(*inputs)
    gradient = torch.randn_like(results[1])
    for tensor, other in zip(*([result, *torch.autograd.grad(result, inputs, gradient)] for result in results)):
        torch.testing.assert_close(tensor, other, rtol=0, atol=tolerance * other.detach().std())


@pytest.mark.parametrize(
    ("size", "kernel", "tile"),
    [((10, 8), (3, 3), (5, 4)), ((12, 5), (3, 3), (4, 5)), ((1, 12), (1, 5), (1, 4)), ((3, 6), (3, 3), (1, 2))],
)
def test_tiles_give_the_convolution_and_its_gradients(size, kernel, tile):
    def plain(maps, weight):
        return conv2d(maps, weight, padding="same")

    agree(lambda *both: by_tiles(*both, tile), plain, (2, 6, *size), (7, 6, *kernel), 3e-4)


@pytest.mark.parametrize(
    ("kernel", "layout"),
    [((3, 3), ((2, 2), (1, 1), (1, 1))), ((4, 4), ((2, 2), (1, 1), (1, 1))), ((1, 3), ((1, 1), (0, 4), (1, 4)))],
)
def test_the_product_gives_the_convolution_and_its_gradients(kernel, layout):
    def plain(maps, weight):
        return conv2d(maps, weight, None, *layout)

    agree(lambda *both: by_product(*both, *layout), plain, (2, 3, 8, 11), (5, 3, *kernel), 1e-5)
