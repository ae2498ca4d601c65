"""Three convolutions over direction planes, and a bidirectional LSTM."""

import torch
from torch import Tensor, nn

from hwr_zoo.features.frames import ROWS
from hwr_zoo.features.planes import DIRECTIONS


class CompactNetwork(nn.Module):
    def __init__(self, symbols: int, width: int, hidden: int, dropout: float) -> None:
        super().__init__()
        self.shape = [width, hidden]
        layers = list[nn.Module]()
        for inputs, outputs, kernel, stride in (
            (DIRECTIONS, width, (3, 4), (1, 2)),
            (width, 2 * width, 3, (2, 1)),
            (2 * width, 3 * width, 3, (2, 1)),
        ):
            layers += [
                nn.Conv2d(inputs, outputs, kernel, stride, 1, bias=False),
                nn.BatchNorm2d(outputs),
                nn.ReLU(inplace=True),
            ]
        self.convolutions = nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.columns = nn.Sequential(nn.Linear(3 * width * -(-ROWS // 4), hidden), nn.LayerNorm(hidden), nn.ReLU())
        self.recurrent = nn.LSTM(hidden, hidden, batch_first=True, bidirectional=True)
        self._kept = 1 - dropout
        self.output = nn.Linear(3 * hidden, symbols)

    def dropout(self, values: Tensor) -> Tensor:
        """On a CPU, the Bernoulli draws of `nn.Dropout` would take a tenth of a training step."""
        if not self.training:
            return values
        return values * torch.rand_like(values).lt_(self._kept).div_(self._kept or 1)

    def forward(self, planes: Tensor) -> Tensor:
        """[batch, rows, 2 x frames, 8] to log probabilities [batch, frames, symbols]; symbol 0 is the blank."""
        columns = self.dropout(
            self.columns(self.convolutions(planes.permute(0, 3, 1, 2)).permute(0, 3, 2, 1).flatten(2))
        )
        # The way round the LSTM lets the convolutions learn from the first steps on.
        return self.output(torch.cat([columns, self.dropout(self.recurrent(columns)[0])], 2)).log_softmax(2)
