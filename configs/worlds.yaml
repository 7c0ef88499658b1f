# The papers' rules under stochastic volatility and jumps.
# Run it with `tchedge simulate worlds --plot worlds.png`.
# In every world the variance expected over the month is the hedger's.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1m}
costs: {one_way: 0.25%, exit: false}
risk_aversion: 0.2
strategies:
  - leland
  - {type: risk-reward, horizon: 1y, ratio: 3}
  - modified-leland
  - whalley-wilmott
  - utility
  - {type: utility, model: world, name: utility-in-world}
simulation: {paths: 100000, seed: 1, premium: market}
sweep:
  world:
    - {name: lognormal}
    - name: Heston
      heston: {long_run: 20%, reversion: 1, vol_of_vol: 0.5, correlation: -0.7}
    - name: jumps
      volatility: 16.7%
      jumps: {intensity: 2, mean: -6%, sd: 5%}
    - name: both
      volatility: 16.7%
      heston: {long_run: 16.7%, reversion: 1, vol_of_vol: 0.5, correlation: -0.7}
      jumps: {intensity: 2, mean: -6%, sd: 5%}
plot: [indifference, es_95]
