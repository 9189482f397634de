import metaknap

instance = metaknap.Instance(profits=[60, 100, 120], weights=[10, 20, 30], capacity=50)
result = metaknap.solve(instance)
print(result.profit, result.items, result.optimal)

instance = metaknap.generate(3, 200)
result = metaknap.solve(instance, plugin="acs-dynamic:gamma=0.3+swap", seed=1, cycles=50)
print(f"{result.profit}, at most {result.gap:.2%} from the best")
