"""A plain SimPy model of (n,k) fork-join with cancellation: the baseline for the simulator's speed.

Usage: simpy-fork-join.py N K RATE MEAN REQUESTS. Prints the CPU seconds taken and the mean latency.
"""
import json
import random
import sys
import time

import simpy

n, k, rate, mean, requests = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]), int(sys.argv[5])
random.seed(1)
env = simpy.Environment()
nodes = [simpy.Resource(env) for _ in range(n)]
latencies = []


def task(node, pieces, done):
    try:
        with node.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(k / mean))
    except simpy.Interrupt:
        return
    pieces.append(node)
    if len(pieces) == k:
        done.succeed()


def read():
    start, pieces, done = env.now, [], env.event()
    tasks = [env.process(task(node, pieces, done)) for node in nodes]
    yield done
    latencies.append(env.now - start)
    for process in tasks:
        if process.is_alive:
            process.interrupt()


def arrivals():
    for _ in range(requests):
        yield env.timeout(random.expovariate(rate))
        env.process(read())


env.process(arrivals())
began = time.process_time()
env.run()
print(json.dumps({"cpuSeconds": time.process_time() - began, "mean": sum(latencies) / len(latencies)}))
