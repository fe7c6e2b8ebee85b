"""A sewage works with real lags: the water line of IWA's Benchmark Simulation Model no. 2."""
