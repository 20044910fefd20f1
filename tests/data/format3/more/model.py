def f(p):
    return {"left": p["a"], "right": 1 - p["a"] + p["b"]}
