import torch

from hwr_zoo.ops import projections, quantisation


def test_principal_axes_whiten_and_survive_a_constant_feature():
    torch.manual_seed(0)
    features = torch.cat([torch.randn(500, 3) @ torch.randn(3, 3) + 4, torch.ones(500, 1)], 1).double()
    mean, axes = projections.principal_axes(projections.scatter_statistics(features, torch.zeros(500).long(), 1), 4)
    projected = (features.float() - mean) @ axes
    torch.testing.assert_close(
        projected.T.cov(correction=0), torch.diag(torch.tensor([1.0, 1, 1, 0])), atol=5e-3, rtol=0
    )


def test_first_discriminant_axis_is_fishers():
    torch.manual_seed(0)
    classes, mixing, apart = torch.arange(20_000) % 2, torch.tensor([[2.0, 1], [0, 1]]), torch.tensor([1.0, -2])
    features = torch.randn(20_000, 2) @ mixing + classes[:, None] * apart
    axis = projections.discriminant_axes(projections.scatter_statistics(features, classes, 2), 1, 0.0)[1][:, 0]
    assert torch.cosine_similarity(axis, torch.linalg.solve(mixing.T @ mixing, apart), 0).abs() > 0.999


def test_quantisation_takes_the_nearest_codes():
    torch.manual_seed(0)
    vectors, codebooks = torch.randn(2, 30, 4), torch.randn(2, 7, 4)
    nearest = torch.cdist(vectors, codebooks).square().topk(2, largest=False)
    codes, shares = quantisation.quantise(vectors, codebooks, 2, torch.ones(2))
    assert torch.equal(codes, nearest.indices)
    torch.testing.assert_close(shares, (-nearest.values).softmax(2))
    torch.testing.assert_close(
        quantisation.k_means_statistics(vectors, codebooks)["error"], nearest.values[..., 0].sum(1)
    )
