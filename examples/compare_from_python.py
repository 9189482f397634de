import metaknap

instances = [metaknap.generate(2, 100, instance=number) for number in range(41, 53)]
report = metaknap.compare(instances, ["acs", "acs+swap"], seeds=2, cycles=50, out="swap.jsonl")
print(report.pairs[0].verdict)
