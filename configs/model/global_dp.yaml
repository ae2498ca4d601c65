# Pen strokes: DP matching over global features. See docs/global_dp.md.
_target_: hwr_zoo.models.global_dp.GlobalDP
matching: global  # or the baselines dtw and euclidean
points: 40  # I
alpha: null  # weight of the global features; null: chosen on held-out writers
chains: shared  # or per_class
count_points_once: false  # in the distance between positions; the paper counts the end that stays at every step
band: 4  # how far a match may stray; null: any distance
warp_penalty: 15.0  # for each move of 0 or 2
reorder_penalty: 5.0  # for reading the strokes in another order or direction; null: never do
shape_weight: null  # of a distance that ignores stroke order; null: chosen with alpha
size_weight: null  # of a distance between sizes and places, as c and C need; null: chosen too, and 0 unless it clearly helps
vote: 0.1  # references within about this share of the best distance add to their class; 0: the nearest decides
slanted_references: true
shortlist: 96  # references that reach the DP; null: search exactly
