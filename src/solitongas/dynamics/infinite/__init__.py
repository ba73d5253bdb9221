"""The gas on the whole line, whose particles are counted and only placed where they matter.
docs/infinite-gas.md explains it. It imports `dynamics.compiling`, `dynamics.state` and `theory`."""
