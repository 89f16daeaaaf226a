format_version: 1
channels: [{name: Torque, slope: 3, limits: [-50, 50]}]
target: {distance: 1000}
method: linear
conditions:
  - {name: smooth, share: 0.6, files: simulated-smooth.csv, distance: 2}
  - {name: rough, share: 0.4, files: simulated-rough.csv, distance: 1}
programme: {levels: 4, spacing: equal, frequency: 2}
sn_curve: {knee_amplitude: 20, knee_cycles: 1e6, rule: haibach}
