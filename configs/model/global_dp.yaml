# Pen strokes: DP matching over global features. See docs/global_dp.md.
_target_: hwr_zoo.models.global_dp.GlobalDP
matching: global  # or the baselines dtw and euclidean
points: 40  # I
alpha: null  # weight of the global features; null: chosen on held-out writers
chains: shared  # or per_class
band: 4  # how far a match may stray; null: any distance
warp_penalty: 15.0  # for each move of 0 or 2
reorder_penalty: 5.0  # for reading the strokes in another order or direction; null: never do
shape_weight: null  # of a distance that ignores stroke order; null: chosen with alpha
slanted_references: true
shortlist: 96  # references that reach the DP; null: search exactly
