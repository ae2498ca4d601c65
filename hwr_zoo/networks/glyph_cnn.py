"""The character classifier that the line reader and `model=cnn` share."""

from torch import Tensor, nn

from hwr_zoo.features.planes import GRID


def _convolution(inputs: int, outputs: int, kernel: int, stride: int) -> list[nn.Module]:
    return [nn.Conv2d(inputs, outputs, kernel, stride, 1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


class GlyphCNN(nn.Module):
    """Direction planes to class logits, and a logit for "this is one whole character".

    The second output is a head of its own, not a reject class: many fragments are characters
    (木 in 林), and a reject class would outvote them.
    """

    def __init__(self, planes: int, classes: int, width: int, depth: int, dropout: float) -> None:
        super().__init__()
        layers = _convolution(planes, width, 4, 2)
        for _ in range(depth):
            layers += _convolution(width, width, 3, 1)
        layers += _convolution(width, 2 * width, 3, 2)
        self.convolutions = nn.Sequential(*layers)
        self.embedding = nn.Sequential(
            nn.Dropout(dropout), nn.Linear(2 * width * (GRID // 4) ** 2, 256, bias=False), nn.BatchNorm1d(256)
        )
        self.classes = nn.Linear(256, classes)
        self.whole = nn.Sequential(nn.Linear(256, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """[batch, 16, 16, planes] to [batch, classes] and [batch]."""
        maps = self.convolutions(planes.permute(0, 3, 1, 2))
        embedding = self.embedding(maps.permute(0, 2, 3, 1).flatten(1))
        return self.classes(embedding), self.whole(embedding).squeeze(1)
