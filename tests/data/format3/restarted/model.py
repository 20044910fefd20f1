def evaluate(p):
    return p["a"], 1 - p["a"] ** 0.5 + p["b"]
