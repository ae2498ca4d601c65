import torch

from hwr_zoo.ops import elman


def test_batched_recurrence_and_gradients_equal_a_loop_over_single_networks():
    torch.manual_seed(0)
    shapes = (7, 4), (4, 4), (1, 4), (4, 1), (1, 1)
    networks = elman.Networks(*(torch.randn(3, *shape).double().requires_grad_() for shape in shapes))
    inputs, plain = torch.rand(3, 2, 6, 7).double(), torch.zeros(3, 2, 6).double()
    for number in range(3):
        from_input, from_context, bias, to_output, offset = (weights[number] for weights in networks)
        for sample in range(2):
            context = torch.zeros(4).double()
            for step in range(6):
                hidden = torch.sigmoid(inputs[number, sample, step] @ from_input + context @ from_context + bias[0])
                plain[number, sample, step], context = (hidden @ to_output + offset[0])[0], hidden / hidden.sum()
    batched = elman.run(networks, inputs)
    torch.testing.assert_close(batched, plain)
    torch.testing.assert_close(
        *(torch.autograd.grad(result.square().sum(), list(networks)) for result in (batched, plain))
    )


def test_the_papers_five_kana():
    """あ is read as おうあえい, so the networks of お and う take あ as a negative, and those of え and い do not."""
    kana = "あいうえお"
    scores = torch.tensor([[-float("おうあえい".index(name)) for name in kana]])
    pairs = elman.outranking(torch.tensor([0]), torch.arange(5)[None], scores, scores[:, 0])
    assert {(kana[network], kana[negative]) for network, negative in pairs} == {("お", "あ"), ("う", "あ")}


def test_layouts_make_six_steps_each_and_cover_every_feature():
    parts, pairs = elman.part_indices(3, 1)
    for steps in parts[pairs].view(3, 6, 128):
        assert len(steps.unique(dim=0)) == 6 and steps.unique().tolist() == list(range(196))
