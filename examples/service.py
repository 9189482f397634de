from concurrent.futures import ThreadPoolExecutor

import metaknap


def handle(request):
    try:
        instance = metaknap.read(request["items"], capacity={"price": request["budget"]})
        result = metaknap.solve(instance, time_limit=1)
    except (metaknap.InputError, metaknap.NoAnswer) as error:
        return {"error": str(error)}
    return {"chosen": result.names, "value": result.profit, "optimal": result.optimal}


items = [
    {"name": "tent", "price": 180, "value": 90},
    {"name": "stove", "price": 45, "value": 40},
    {"name": "lamp", "price": 30, "value": 35},
]
requests = [{"items": items, "budget": budget} for budget in (100, 220, "lots")]
with ThreadPoolExecutor(3) as threads:
    for response in threads.map(handle, requests):
        print(response)
