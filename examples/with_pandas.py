import pandas

import metaknap

projects = pandas.DataFrame(
    {
        "Project": ["Roof", "Panels", "Café", "Shed"],
        "Cost": [21500, 18250, 14900, 4300],
        "Benefit": [85, 70, 62, 20],
    }
)
instance = metaknap.read(
    projects, capacity={"Cost": 45000}, maximize="Benefit", require=["Panels needs Roof"]
)

result = metaknap.solve(instance)
print(result.names, result.profit, result.optimal)
print(projects.iloc[result.items])
print(result.to_frame())

nearby = metaknap.solve(instance, start=["Roof", "Café"], changes=1)
print(nearby.names)
