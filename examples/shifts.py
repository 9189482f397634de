import metaknap

hours = [40, 30, 25, 20]
day_costs = [10, 10, 10, 10]
night_costs = [25, 20, 15, 15]
is_quiet = [False, False, True, True]

day = metaknap.Bin(70, name="Day", number=4, cost=120)
night = metaknap.Bin(52, name="Night", profits=night_costs, takes=is_quiet)
instance = metaknap.Instance(day_costs, hours, bins=[day, night], minimize=True, pack_all=True)

result = metaknap.solve(instance, seed=1)
print("Total cost:", result.profit)
for name, jobs in zip(result.bin_names, result.bins, strict=True):
    if jobs:
        print(name, jobs)
