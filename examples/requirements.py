import metaknap

diet = metaknap.Instance(
    [0.40, 0.60, 0.25],
    minimize=True,
    quantities=[2, 3, 4],
    require=[
        metaknap.Requirement([9, 15, 7], at_least=50, name="protein"),
        metaknap.Requirement({1: 1, 2: 1}, at_most=4, name="beans and bread"),
    ],
)
result = metaknap.solve(diet)
print(result.profit, result.items, result.counts, result.requirements[0].total)
